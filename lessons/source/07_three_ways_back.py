# %% [markdown]
r"""
# 7. Three ways back

We have met three ways to turn data into an image by sending waves back: time reversal, the adjoint
from calculus, and the adjoint from code. Their pictures look alike, and they are easily confused.
Here we find out exactly how they differ. On the way, a dot test catches a slip in the paper itself.

**Goals.** After this chapter you can

- turn a forward solver into its own adjoint, with the right source at the right step;
- use a failing dot test to locate a fault, and not only to detect it;
- tell rounding error from the error of the PML in a table of precision;
- explain why time reversal is no adjoint, and choose between the three.

**Time.** About 2 hours. **Needs.** Chapters [4](04_continuous_adjoint.ipynb),
[5](05_kspace_solver.ipynb) and [6](06_algebraic_adjoint.ipynb).
"""

# %%
import matplotlib.pyplot as plt
import numpy as np

import patnb as pat
from patnb.course import animate, check, dot_test, quoted, show_field, slider, use_style
from patnb.engines.numpy_engine import NumpyWave
from patnb.scheme import Scheme
from patnb.scheme.padding import PaddedGrid

use_style()
rng = np.random.default_rng(7)
mm, us = 1e-3, 1e-6
PAPER_SIZE = False  # True makes the tables on the paper's smallest 3D grid, more slowly

# %% [markdown]
r"""
Here are the three. Until now a star has meant the adjoint of any map. From here on, $A^\ast$ is
the recipe (4.4) carried out on a grid, which need not be an exact transpose.

| operator | recipe | in the library |
|---|---|---|
| algebraic adjoint, $A^\top$ | discretise, then transpose every line | `A.adjoint` |
| analytical adjoint, $A^\ast$ | take the adjoint of the equation, then discretise it | `A.analytic_adjoint` |
| time reversal, $A^\triangleleft$ | force the pressure at the sensors to retrace the data | `A.time_reversal` |

The first is exact, but somebody must write it for each solver. The second needs only a solver that
accepts a source, even one whose code you cannot see. That is the paper's main point. It leaves a
question: the two were discretised differently, so how close are they?

## The transposed step is the step

Leave out the PML for now. The density then needs no splitting, and we can merge it into the
pressure. With the stiffness $\beta = \rho_0c_0^2$, and one axis written out, the step (5.3) is

$$
u \leftarrow u - \frac{\Delta t}{\rho_0^s}\,\partial^+p, \qquad\text{then}\qquad
p \leftarrow p - \Delta t\,\beta\,\partial^-u . \tag{7.1}
$$

Apply the rule (6.1), last line first, with $(\partial^\pm)^\top = -\partial^\mp$. The transpose is

$$
\bar u \leftarrow \bar u + \Delta t\,\partial^+(\beta\bar p), \qquad\text{then}\qquad
\bar p \leftarrow \bar p + \Delta t\,\partial^-\frac{\bar u}{\rho_0^s} .
$$

The bars appear in the combinations $\beta\bar p$ and $\bar u/\rho_0^s$, so name them:
$q = \beta\bar p$ and $v = -\bar u/\rho_0^s$. Divide the first line by $-\rho_0^s$, and multiply the
second by $\beta$:

$$
v \leftarrow v - \frac{\Delta t}{\rho_0^s}\,\partial^+q, \qquad\text{then}\qquad
q \leftarrow q - \Delta t\,\beta\,\partial^-v . \tag{7.2}
$$

**This is (7.1) again.** In the right variables, the transposed program is the forward solver, and
$q$ is its pressure. Two pieces remain: the sensors and the start.

**The sensors.** As in chapter 4, we call the signal that we send back $g$. The loop (6.3) counts
down from $n = N_t$ to 0, and adds $W^\top g^n$ to $\bar p$: each sensor's sample, at its node. So
$q$ gains $\beta\,W^\top g^n$. Pressure is $c_0^2$ times density, so that is a gain in density of
$\rho_0W^\top g^n$. Here is the mass source of chapter 4, with its weight $\rho_0$.

**The start.** The forward run begins with $p = p_0$ and the half step (5.4),
$u = \tfrac12\Delta t\,\partial^+p_0/\rho_0^s$. The image feeds two fields, so the transpose adds
two terms:

$$
A^\top g = \bar p - \tfrac12\,\Delta t\,\partial^-\frac{\bar u}{\rho_0^s}
= \frac{1}{\beta}\Big(q + \tfrac12\,\Delta t\,\beta\,\partial^-v\Big) .
$$

There is the other weight, $1/\beta$. But a black-box solver gives us only $q$, so we must get rid
of $v$. Let $q^n$ be the pressure just after $g^n$ was added. We are counting down, so $q^0$ is the
final pressure and $q^1$ the one before it. The last update, with its sample, was

$$
q^0 = q^1 - \Delta t\,\beta\,\partial^-v + \beta\,W^\top g^0 .
$$

Solve that for the term in $v$, and substitute:

$$
A^\top g = \frac{1}{\beta}\,\frac{q^0 + q^1}{2} + \frac12\,W^\top g^0 .
$$

We could stop here, but a change of source can make this the final pressure of a single run. The
solver is the same at every step, so a run that injects everything one step later ends on $q^1$. By
linearity, averaging the two runs is the same as averaging their sources. Here are the injections
for $N_t = 2$, in the order in which they happen.

| run | first | second | last | final pressure |
|---|---|---|---|---|
| on time | $g^2$ | $g^1$ | $g^0$ | $q^0$ |
| one step late | 0 | $g^2$ | $g^1$ | $q^1$ |
| their mean | $g^2/2$ | $(g^1 + g^2)/2$ | $(g^0 + g^1)/2$ | $(q^0 + q^1)/2$ |

No step follows the last injection, so adding another $g^0/2$ to it supplies the term
$\frac12W^\top g^0$. In all, we inject $\rho_0W^\top h^n$, for $n$ from $N_t$ down to 0, with

$$
\boxed{\;h^n = \frac{g^n + g^{n+1}}{2}, \qquad\text{except}\qquad
h^0 = g^0 + \frac{g^1}{2}\;} \tag{7.3}
$$

and $g^{N_t+1} = 0$. Then we divide the final pressure by $\beta$. The mean has a plain meaning too.
In a leapfrog scheme a source acts *between* two pressures, so it needs the signal at the half step.

Let us try it, with the library's plain NumPy solver as the black box. It holds the fields `p`, `u`
and `rho` on a grid padded for the PML, and its `step` is (5.8). We call nothing transposed. As in
exercise 5.4, the parts of the density take equal shares of the mass. The option `as_source=False`
is for time reversal, later.
"""


# %%
def wave_at_rest(A):
    padded = PaddedGrid(A.grid, A.medium, A.pml, A.dtype)
    return NumpyWave(Scheme(padded, A.sensors, A.time), traces=None)


def play_backwards(A, values, as_source):
    """Add values[:, n] to the density at the sensors, or impose it. Return every pressure."""
    wave, history = wave_at_rest(A), []
    nodes = tuple((sensor_nodes(A) + A.pml).T)
    for n in reversed(range(A.time.n_samples)):
        wave.step()
        for rho in wave.rho:
            rho[nodes] = (rho[nodes] if as_source else 0) + values[:, n] / A.grid.ndim
        wave.p = wave.c0_squared * sum(wave.rho)
        history.append(wave.scheme.padded.crop(wave.p))
    return np.array(history)


def sensor_nodes(A):
    return A.sensors.indices_on(A.grid).astype(int)


def at_sensors(A, field):
    return field[tuple(sensor_nodes(A).T)][:, np.newaxis]


# %%
def source_for(g):
    """The h of (7.3)."""
    following = np.pad(g[:, 1:], [(0, 0), (0, 1)])
    h = (g + following) / 2
    h[:, 0] += g[:, 0] / 2
    return h


def driven_by(A, h):
    rho0, c0 = A.medium.density, A.medium.sound_speed
    return play_backwards(A, at_sensors(A, rho0) * h, as_source=True) / (rho0 * c0**2)


def distance(image, reference):
    return np.linalg.norm(image - reference) / np.linalg.norm(reference)


# %% [markdown]
r"""
The test case is a ring of sensors in a medium whose speed and density both vary. The data are
random, and there is no PML yet. By the **distance** between two images we mean the norm of their
difference, divided by the norm of the second.
"""

# %%
grid = pat.Grid((40, 40), 0.1 * mm)
depth, across = grid.mesh()
lump = np.exp(-((depth - 0.6 * mm) ** 2 + (across - 0.8 * mm) ** 2) / (1.2 * mm) ** 2)
medium = pat.Medium(1500 + 60 * lump, 1000 + 200 * lump)
time = pat.TimeAxis(0.3 * 0.1 * mm / 1560, 141)
plain = {"smooth": False, "dtype": "float64", "engine": "numpy"}


def ring_operator(pml, n_sensors=24):
    nodes = np.round(grid.indices_of(pat.Sensors.ring(1.8 * mm, n_sensors).positions))
    sensors = pat.Sensors.from_indices(grid, np.unique(nodes, axis=0))
    return pat.PATOperator(grid, medium, sensors, time, pml=pml, **plain)


A = ring_operator(pml=0)
x, y = rng.standard_normal(A.image_shape), rng.standard_normal(A.data_shape)
ours, exact = driven_by(A, source_for(y))[-1], A.adjoint(y)
print(f"distance from A.adjoint:          {distance(ours, exact):.1e}")
print(f"distance from A.analytic_adjoint: {distance(ours, A.analytic_adjoint(y)):.1e}")
assert max(distance(ours, exact), distance(ours, A.analytic_adjoint(y))) < 1e-13

# %% [markdown]
r"""
Without a PML the two adjoints are the same matrix, to rounding error. That is much more than
chapter 4 promised. It holds because the leapfrog scheme keeps the reciprocity of the wave equation
exactly. We have also rebuilt the library's `analytic_adjoint`. When smoothing is on, all three
operators end by applying $Q$.

### Exercise 7.1 (code): fewer samples than steps

Real scanners often sample more slowly than the solver steps. Suppose that the forward run records
at steps $0, r, 2r, \dots$ and ends on a recorded step. Given those data `f`, return the $h$ that
makes the exact transpose, with $h^n$ in column $n$ for *every* step. Think of the forward operator
as "record everything, then discard". You may call `source_for`.
"""


# %% tags=["exercise"]
def source_with_substeps(f, r):
    """Return h, of shape (n_sensors, r * (n_samples - 1) + 1)."""
    # BEGIN SOLUTION
    g = np.zeros((len(f), r * (f.shape[1] - 1) + 1))
    g[:, ::r] = f
    return source_for(g)
    # END SOLUTION
    # WRONG zeros: g[:, ::r] = f => g[:] = np.repeat(f, r, axis=1)[:, : g.shape[1]]
    # WRONG half step: source_for(g) => g


check("7.1", source_with_substeps)

# %% [markdown] tags=["solution"]
r"""
**Solution.** The transpose of discarding samples is to put zeros in their places. Then (7.3)
applies as before. It is tempting to interpolate, since the true pressure between samples was not
zero. But we are transposing an operator, not estimating a signal. The library fills in zeros too,
when `A.substeps` is above 1.
"""

# %% [markdown]
r"""
## A dot test finds a slip

The paper's appendix B gives the source too. In our numbering its first and last injections agree
with (7.3). For all those between it has $(g^{n+1} + g^{n+2})/2$. Suppose that we had typed that in,
and had no algebraic adjoint to compare with. Would we notice?
"""


# %%
def printed_adjoint(g):
    h = source_for(g)
    h[:, 1:-1] = h[:, 2:].copy()
    return driven_by(A, h)[-1]


p0 = np.exp(-((depth + 0.4 * mm) ** 2 + (across + 0.5 * mm) ** 2) / (0.3 * mm) ** 2)
p0 += 0.8 * np.exp(-(((depth - 0.6 * mm) / (0.2 * mm)) ** 2) - (across / (0.8 * mm)) ** 4)
f = A.forward(p0)
right, printed = A.adjoint(f), printed_adjoint(f)

fig, axes = plt.subplots(1, 2, figsize=(7, 3))
show_field(axes[0], right, grid, "source (7.3)", None, right.max(), sensors=A.sensors)
show_field(
    axes[1], printed, grid, "source as printed", "image (Pa)", right.max(), sensors=A.sensors
)
plt.show()

gap, on_noise = dot_test(A.forward, printed_adjoint, x, y), distance(printed_adjoint(y), exact)
print(f"distance from the transpose: {distance(printed, right):.1%} here, {on_noise:.0%} on noise")
print(f"dot test: {gap:.1e}")
quoted(100 * on_noise, "73")
assert gap > 1e-4 and distance(printed, right) < 0.1

# %% [markdown]
r"""
Not by eye. (The pink haze in both is sound that cannot leave a periodic grid.) But the dot test
fails by many orders of magnitude. As chapter 3 warned, its small value is no comfort. Random
vectors are nearly at right angles, so with $L$ numbers in the data, the test shows only about
$1/\sqrt{L}$ of the operator's relative error. On random data this adjoint is in fact 73 % wrong.

The test can also tell us *where* the fault is. Call the suspect adjoint $B$, and ask narrower
questions.

**Is it the ends?** The first and last samples have special cases, so they are the natural suspects.
Set the data to zero near both ends, as the window of chapter 4 would.

**Is it a weight?** A wrong constant would give the same ratio of $\langle x, By\rangle$ to
$\langle Ax, y\rangle$ for every $y$.

**Is it the timing?** If $B$ uses each sample a step early or late, it is the exact adjoint of a
*shifted* recording. So shift $y$ on one side of the test, and see whether some shift closes the
gap. That costs no new simulation.
"""

# %%
quiet_ends = np.pad(np.ones(time.n_samples - 12), 6)
Ax, ratios = A.forward(x), []
for _ in range(3):
    trial = quiet_ends * rng.standard_normal(A.data_shape)
    x_By = np.vdot(x, printed_adjoint(trial))
    ratios.append(x_By / np.vdot(Ax, trial))
print("ratio of the two sides, with quiet ends:", np.round(ratios, 2))

shifts = np.arange(-4, 5)
gaps = np.array([abs(np.vdot(Ax, np.roll(trial, s, axis=1)) - x_By) for s in shifts])
gaps /= np.linalg.norm(Ax) * np.linalg.norm(trial)
fig, ax = plt.subplots(figsize=(6, 2.8))
ax.semilogy(shifts, np.maximum(gaps, 1e-18), "o-")
ax.set(xlabel="delay given to $y$ (samples)", ylabel="dot test (relative)")
plt.show()
assert np.ptp(ratios) > 0.1 and gaps[shifts == -1] < 1e-14 and gaps[shifts != -1].min() > 1e-6

# %% [markdown]
r"""
With quiet ends the ratios are still not 1, so the fault is not only at the ends. They differ from
each other, so it is not a constant. But at a delay of $-1$ the gap drops to rounding error. The
printed formula uses $g^{n+1}$ wherever it should use $g^n$, and lowering both its indices gives
(7.3). In the paper's own tests the gap shrinks as the PML thickens, which this fault would not do.
So the slip is most likely in the print, and not in the authors' program.

The ends hold a second trap. The paper starts its forward run by injecting $p_0$ as a source, half
at each of two steps, so sample 0 sees only half of it. The transpose of that operator halves $g^0$
as well, which removes the exception from (7.3). Either convention works, but not a mixture, and the
printed formulas keep both that start and the exception. The error lies only on the sensors' own
nodes, so a picture would hardly show it.
"""


# %%
def forward_as_printed(p0):
    wave, data = wave_at_rest(A), []
    for n in range(time.n_samples):
        wave.step()
        if n < 2:
            wave.rho = [rho + p0 / (2 * grid.ndim * wave.c0_squared) for rho in wave.rho]
            wave.p = wave.c0_squared * sum(wave.rho)
        data.append(at_sensors(A, wave.p))
    return np.hstack(data)


def adjoint_with_plain_mean(g):
    return driven_by(A, (g + np.pad(g[:, 1:], [(0, 0), (0, 1)])) / 2)[-1]


matched = dot_test(forward_as_printed, adjoint_with_plain_mean, x, y)
mixed = dot_test(forward_as_printed, A.adjoint, x, y)
print(f"dot test of the printed forward operator: {matched:.0e} matched, {mixed:.0e} mixed")
assert matched < 1e-14 and mixed > 1e-5
error = adjoint_with_plain_mean(y) - exact
assert np.count_nonzero(np.abs(error) > 1e-10) == len(A.sensors)

# %% [markdown]
r"""
### Exercise 7.2 (pencil): why the picture hid it

The data are a pure tone of frequency $\nu$. Shift them by one sample, and find the distance of the
result from the original. Give the exact expression for a long recording. It is easiest with a
complex tone, $e^{2\pi i\nu t}$.
"""


# %% tags=["exercise"]
def error_of_one_sample(nu, dt):
    """Return the relative error at the frequencies nu, in hertz, below 1 / (2 dt)."""
    return 2 * np.sin(np.pi * nu * dt)  # SOLUTION
    # WRONG small: 2 * np.sin(np.pi * nu * dt) => 2 * np.pi * nu * dt
    # WRONG half: np.pi * nu => 2 * np.pi * nu


check("7.2", error_of_one_sample)

# %% [markdown] tags=["solution"]
r"""
**Solution.** The shift multiplies the tone by $e^{2\pi i\nu\Delta t}$, so the relative change is
$\lvert e^{2\pi i\nu\Delta t} - 1\rvert = 2\sin(\pi\nu\Delta t)$. A smooth phantom has only low
frequencies, where this is small. Random data have all of them, which is one reason to test with
noise.
"""

# %% [markdown]
r"""
### Exercise 7.3 (code): two faults at once

A colleague's adjoint is `factor * adjoint(np.roll(y, delay, axis=1))`, with an unknown real factor
and an unknown whole delay between $-3$ and 3. You have only that function, `suspect(y)`, and the
operator `forward(x)`. Find both numbers. One pair of random vectors is no longer enough: why not?
"""


# %% tags=["exercise"]
def diagnose(forward, suspect, image_shape, data_shape):
    """Return the delay and the factor."""
    # BEGIN SOLUTION
    random = np.random.default_rng()
    x, ys = random.standard_normal(image_shape), random.standard_normal((3, *data_shape))
    Ax, sides = forward(x), np.array([np.vdot(x, suspect(y)) for y in ys])
    ratios = {
        delay: sides / [np.vdot(Ax, np.roll(y, delay, axis=1)) for y in ys]
        for delay in range(-3, 4)
    }
    delay = min(ratios, key=lambda each: np.ptp(ratios[each]) / np.abs(ratios[each]).max())
    return delay, ratios[delay][0]
    # END SOLUTION
    # WRONG direction: return delay, => return -delay,
    # WRONG upside down: ratios[delay][0] => 1 / ratios[delay][0]


check("7.3", diagnose)

# %% [markdown] tags=["solution"]
r"""
**Solution.** With one pair, every delay can be made to fit by some factor. With several, only the
true delay gives the *same* ratio each time, and that ratio is the factor. In practice its value
names the fault: look for 2, the number of axes, $\Delta t$ or $\rho_0c_0^2$.
"""

# %% [markdown]
r"""
## The PML is the whole gap

Our proof merged the split densities into one pressure, and treated the start as half of an ordinary
step. Inside a PML neither is allowed. That may seem harmless, since the sensors and the image lie
outside the layer. But a spectral derivative reaches every node at once, and smoothing, when it is
on, spreads the image a little. So the two adjoints should now differ slightly. We measure the
distance between them as the layer thickens.

A thicker layer also makes the grid larger. As a control, we keep the extra nodes and switch off
only the damping, by making them part of a periodic grid.
"""


# %%
def gap_between_adjoints(A):
    return distance(A.analytic_adjoint(y), A.adjoint(y))


def undamped(m):
    wider = pat.Grid(np.add(grid.shape, 2 * m), grid.spacing)
    maps = (np.pad(each, m, mode="edge") for each in (medium.sound_speed, medium.density))
    return pat.PATOperator(wider, pat.Medium(*maps), A.sensors, time, pml=0, **plain)


layers, controls = [2, 4, 7, 10, 16], [2, 7, 16]
damped_gaps = [gap_between_adjoints(ring_operator(m)) for m in layers]
control_gaps = [gap_between_adjoints(undamped(m)) for m in controls]

fig, ax = plt.subplots(figsize=(6, 3))
ax.semilogy(layers, damped_gaps, "o-", label="with the PML")
ax.semilogy(controls, control_gaps, "s--", label="same grid, no damping")
ax.set(xlabel="thickness of the layer (nodes)", ylabel=r"distance of $A^\ast y$ from $A^\top y$")
ax.legend()
plt.show()
print("with the PML:", ", ".join(f"{each:.0e}" for each in damped_gaps))
assert np.all(np.diff(damped_gaps) < 0) and damped_gaps[3] < 1e-4 and max(control_gaps) < 1e-13

# %% [markdown]
r"""
Without damping the gap stays at rounding error. With damping it falls as the layer becomes thicker
and gentler, and by ten nodes it is below $10^{-4}$. Nothing else separates the two adjoints.
Neither is closer to the physics, since the layer is only our imitation of open space.

## Tables of precision

The paper reports two tables, for a uniform cube with sensors on one face. The first gives the dot
test for each adjoint, and the second the distance between them. We make both for a small square,
with smoothing on. Each entry is a logarithm to base 10, shown as the worst case and then the
median, over several random vectors. So $-7$ stands for $10^{-7}$.
"""


# %%
box = pat.Grid((32, 32, 32) if PAPER_SIZE else (24, 24), 0.1 * mm)
draws, engine = (10, "auto") if PAPER_SIZE else (3, "numpy")


def precision_row(dtype, pml):
    face = pat.Sensors.plane(box)
    A = pat.PATOperator(box, pat.Medium(), face, pml=pml, dtype=dtype, engine=engine)
    random = np.random.default_rng(0)
    xs, ys = (random.standard_normal((draws, *s)).astype(dtype) for s in (box.shape, A.data_shape))

    def rows(arrays):  # in double precision, so that our own sums add no error
        return np.array(arrays, float).reshape(draws, -1)

    Ax = rows([A.forward(x) for x in xs])
    exact, analytic = rows([A.adjoint(y) for y in ys]), rows([A.analytic_adjoint(y) for y in ys])
    xs, ys = rows(xs), rows(ys)
    sizes = np.outer(np.linalg.norm(Ax, axis=1), np.linalg.norm(ys, axis=1))
    # The matrix products pair every x with every y.
    dots = [np.abs(Ax @ ys.T - xs @ By.T) / sizes for By in (exact, analytic)]
    return [*dots, np.array([distance(*pair) for pair in zip(analytic, exact, strict=True)])]


# %%
table = {(t, m): precision_row(t, m) for t in ("float64", "float32") for m in (0, 8, 16)}
print(f"{'':14}{'dot test of':>16}{'dot test of':>16}{'distance':>16}")
print(f"{'precision  PML':14}{'algebraic':>16}{'analytical':>16}{'between them':>16}")
for (dtype, pml), row in table.items():
    cells = [f"{np.log10(each.max()):.1f} / {np.log10(np.median(each)):.1f}" for each in row]
    print(f"{dtype:9}{pml:5}" + "".join(f"{cell:>16}" for cell in cells))

if not PAPER_SIZE:
    typical = {key: np.array([np.median(each) for each in row]) for key, row in table.items()}
    for pml in (0, 8, 16):
        assert typical["float64", pml][0] < 1e-15 and 1e-10 < typical["float32", pml][0] < 1e-7
    for pml in (8, 16):
        assert np.isclose(typical["float32", pml][2], typical["float64", pml][2], rtol=0.1, atol=0)
    assert np.all(typical["float64", 16][1:] < typical["float64", 8][1:] / 3)

# %% [markdown]
r"""
Read the table by columns.

- The **algebraic adjoint** depends on the precision and not on the PML. It has only rounding error.
- The **analytical adjoint** matches it when there is no PML. Otherwise it depends on the layer, and
  double precision hardly helps.
- With a PML, the **distance** is nearly the same in both precisions. An error that ignores the
  precision belongs to the method.

The paper finds the same pattern. On its largest grids, rounding in single precision has grown so
much that the two dot tests are alike. Its digits are not comparable with ours, because it does not
divide by the norms. The command `patnb study precision` repeats its experiment in three dimensions,
and the project's `docs/reproduction.md` has the results.

## A source is not a constraint

Time reversal rests on a different idea. The wave equation runs equally well backwards. If we knew
the pressure on a closed surface, and the sound inside had died away, we could impose that pressure
in reverse order and the wave would retrace its path to $p_0$. So time reversal aims to be an
*inverse*.

In code the change is tiny. The adjoint **adds** to the density at the sensors. Time reversal
**replaces** it with $g^n/c_0^2$, and uses no weights and no mean. To see what that does, take two
sensors on a line. The left one recorded a pulse, and the right one recorded silence.
"""


# %%
def reversed_in_time(A, g):
    return play_backwards(A, g / at_sensors(A, A.medium.sound_speed**2), as_source=False)


line, clock = pat.Grid(120, 0.1 * mm), pat.TimeAxis(20e-9, 241)
water = pat.Medium(np.full(120, 1500.0), np.full(120, 1000.0))
pair = pat.Sensors([-2 * mm, 2 * mm])
on_line = pat.PATOperator(line, water, pair, clock, pml=20, **plain)
g = np.outer([1, 0], np.exp(-(((clock.times - 4.1 * us) / (0.25 * us)) ** 2)))
films = driven_by(on_line, source_for(g)), reversed_in_time(on_line, g)
assert distance(films[1][-1], on_line.time_reversal(g)) < 1e-12
beyond = line.axes[0] > 2.5 * mm
assert films[0][-1, beyond].max() > 0.99 * films[0][-1].max() and films[1][-1, ~beyond].min() < -0.9

# %%
fig, axes = plt.subplots(2, 1, figsize=(7, 3.8), sharex=True)
curves = []
names = "adjoint: a source", "time reversal: a constraint"
for ax, film, name in zip(axes, films, names, strict=True):
    curves += ax.plot(line.axes[0] / mm, film[0])
    ax.vlines([-2, 2], -1.3, 2, color="grey", linestyle=":")
    ax.set(title=name, ylabel="field (Pa)", ylim=(-1.3, 2))
axes[1].set_xlabel("$x$ (mm), with the sensors dotted")
heading, frames = fig.suptitle("τ"), range(30, 241, 10)


def show_frame(i):
    for curve, film in zip(curves, films, strict=True):
        curve.set_ydata(film[frames[i]])
    heading.set_text(f"τ = {clock.times[frames[i]] / us:.1f} µs")


animate(fig, show_frame, len(frames), fps=7)

# %% [markdown]
r"""
A silent source does nothing, so the adjoint's pulse passes through the second sensor. A silent
constraint holds the pressure at zero, which makes it a mirror: nearly all of the pulse returns,
upside down. Our model's sensors do not reflect, so the transpose cannot either.

### Exercise 7.4 (pencil): how loud is the adjoint?

In the animation, time reversal sends out a pulse as high as the recorded one. The adjoint's pulse
is higher. By what factor, in terms of the CFL number? Use (4.2), and two facts from chapter 4. The
library's image times $\Delta t$ is $\mathcal{P}^\ast g$. And the point sensor of (4.2) is a node
with the weight $1/\Delta x$, whereas here the node has the weight 1.
"""


# %% tags=["exercise"]
def adjoint_gain(cfl):
    """Return the height of the adjoint's pulse, for a recorded pulse of height 1."""
    return 1 / (2 * cfl)  # SOLUTION
    # WRONG both ways: (2 * cfl) => cfl
    # WRONG more samples: 1 / (2 * cfl) => cfl / 2


check("7.4", adjoint_gain)

# %% [markdown] tags=["solution"]
r"""
**Solution.** By (4.2), a point sensor gives a pulse of height $1/(2c_0)$. A node of weight 1 is
$\Delta x$ times as strong, and the library's image is larger by $1/\Delta t$. So the gain is
$\Delta x/(2c_0\Delta t) = 1/(2\,\mathrm{CFL})$. Sample twice as often and the adjoint doubles. Its
scale reflects how much data there is, and says little about the size of $p_0$.
"""

# %% tags=["solution"]
print(f"measured {films[0][-1].max():.2f}, predicted {adjoint_gain(0.3):.2f}")
assert np.isclose(films[0][-1].max(), adjoint_gain(0.3), rtol=0.03)

# %% [markdown]
r"""
## Which makes the better image?

Now compare the adjoint and time reversal on the ring, as the number of sensors grows. Watch the
colour bars.
"""

# %%
images = {}
for n_sensors in (8, 16, 32, 96):
    ring = ring_operator(pml=10, n_sensors=n_sensors)
    f = ring.forward(p0)
    images[n_sensors] = ring.sensors, ring.adjoint(f), ring.time_reversal(f)


def draw_images(sensors):
    positions, back_projected, reversed_image = images[sensors]
    fig, axes = plt.subplots(1, 3, figsize=(9, 2.6))
    show_field(axes[0], p0, grid, "$p_0$", "Pa", sensors=positions)
    show_field(axes[1], back_projected, grid, r"adjoint, $A^\top f$", "Pa", sensors=positions)
    title = r"time reversal, $A^\triangleleft f$"
    show_field(axes[2], reversed_image, grid, title, "Pa", limit=1, sensors=positions)
    return fig


slider(draw_images, sensors=(list(images), 96))

# %%
noise = rng.standard_normal(ring.data_shape)
transposed, reversed_noise = ring.adjoint(noise), ring.time_reversal(noise)
best_scale = np.vdot(reversed_noise, transposed) / np.vdot(reversed_noise, reversed_noise)
mismatch = distance(best_scale * reversed_noise, transposed)
growth = images[96][1].max() / images[32][1].max()
print(f"from 32 to 96 sensors the adjoint's peak grows {growth:.1f} times")
print(f"time reversal with 96 sensors is {distance(images[96][2], p0):.0%} from p0")
print(f"on noise, its best multiple is {mismatch:.0%} from the adjoint")
summed = images[96][1]
rescaled = summed * np.vdot(summed, p0) / np.vdot(summed, summed)
assert distance(images[96][2], p0) < distance(rescaled, p0)
quoted(growth, "3")
quoted(100 * distance(images[96][2], p0), "7")
quoted(100 * mismatch, "76")

# %% [markdown]
r"""
The adjoint adds up its sensors, so 3 times as many make it 3 times as bright. Time reversal settles
towards the true pressure as the ring closes, and ends 7 % away from it. Here it beats the adjoint
at any scale. But it is no adjoint. On random data, even its best multiple misses $A^\top$ by 76 %,
so it does not give the gradient of the misfit.

## Summary

- Without a PML, the transposed k-space step is the forward step in rescaled variables. Driving the
  solver with the source (7.3) gives the exact transpose.
- With a PML the two adjoints differ a little, by an amount that the layer sets and the precision does
  not.
- A dot test finds faults that no picture shows. Masks, ratios and shifts then locate them.
- Use $A^\top$ for gradients when you have it, and $A^\ast$ when the solver is a black box.
- Time reversal imposes the data where the adjoint adds them. It is an approximate inverse.

For a solver of your own, the route is now complete. Derive the adjoint as in chapter 4, so that you
know what to expect. Transpose the code as in chapter 6. Then test each against the other.
[Chapter 8](08_reconstruction.ipynb) puts all three operators to work.
"""
