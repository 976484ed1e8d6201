# %% [markdown]
r"""
# 8. Reconstruction

So far we have sent the data back once and called the result an image. With few sensors and some
noise, that image is dim, blurred and streaked. But we own a simulator, so we can ask what data our
image *would* have produced, and correct it by what is left over. All seven methods of the paper
come from this one idea, and they fit in one short loop.

**Goals.** After this chapter you can

- derive iterative time reversal as a Neumann series, and least squares as gradient descent;
- choose a step size that converges, and explain why more iterations can give a worse image;
- add prior knowledge through a projection or a proximal operator, and code the one for total
  variation;
- accelerate the iteration, and compare methods by their real cost.

**Time.** About 2 hours. **Needs.** Chapters 3 and 7, and the eigenvalues of a symmetric matrix.
"""

# %%
import matplotlib.pyplot as plt
import numpy as np

import patnb as pat
from patnb.course import animate, check, dot_test, quoted, show_field, slider, use_style

use_style()

# %% [markdown]
r"""
## A problem that one pass cannot solve

Our test object is a disc, a block and a bar in water. Only 24 sensors listen, all on one side. To
their signals we add Gaussian noise $\varepsilon$ whose standard deviation is a tenth of the
largest signal, so the data are

$$
f = A p_0 + \varepsilon .
$$

We judge an image $p$ by two numbers. Its **error** $\lVert p - p_0\rVert / \lVert p_0\rVert$ is
what we care about, but only a simulation lets us know it. Its **residual**
$\lVert Ap - f\rVert / \lVert f\rVert$ can be computed in any laboratory. Much of this chapter is
about the difference between the two.
"""

# %%
grid, water = pat.Grid((52, 52), spacing=0.2e-3), pat.Medium(1500, 1000)
arc = pat.Sensors.ring(4.8e-3, 24, start=np.pi / 2, arc=np.pi)
sensors = pat.Sensors.from_indices(grid, np.round(grid.indices_of(arc.positions)))
A = pat.PATOperator(grid, water, sensors, pat.TimeAxis(40e-9, 160), pml=6)

x, y = (1e3 * coordinate for coordinate in grid.mesh())  # in mm
p0 = 1.0 * (np.hypot(x + 1.2, y + 1.4) < 1.15)
p0 += 0.6 * ((abs(x + 0.8) < 1.3) & (abs(y - 1.5) < 0.8))
p0 += 0.8 * ((abs(x - 1.9) < 0.35) & (abs(y) < 1.9))

rng = np.random.default_rng(8)
clean = A.forward(p0)
noise = 0.1 * abs(clean).max() * rng.standard_normal(clean.shape)
f = clean + noise


def distance(a, b):
    """The size of a - b, relative to b."""
    return np.linalg.norm(a - b) / np.linalg.norm(b)


# %%
first = {"TR": A.time_reversal(f), "BP": A.adjoint(f)}
fig, axes = plt.subplots(1, 3, figsize=(9, 2.9))
picture = show_field(axes[0], p0, grid, "the truth, and the sensors", None, 1, sensors=sensors)
for ax, (name, image) in zip(axes[1:], first.items(), strict=True):
    show_field(ax, image, grid, f"{name}, error {distance(image, p0):.2f}", label=None, limit=1)
fig.colorbar(picture, label="pressure (Pa)", ax=axes)
plt.show()

# %% [markdown]
r"""
These are the paper's two direct methods: time reversal (**TR**), $A^\triangleleft f$, and
back-projection (**BP**), $A^\top f$. Both find the three shapes. Both are too faint, because much
of the sound left unheard, and both have negative shadows that no absorber could produce.

## Correcting the leftover: the Neumann series

If time reversal were a perfect inverse, $A^\triangleleft A$ would be the identity $I$. Call its
shortfall $K = I - A^\triangleleft A$. Without noise, $A^\triangleleft f = (I - K)\,p_0$, so we want
to invert $I - K$. For a number $r$ with $\lvert r\rvert \lt 1$, the geometric series
$1 + r + r^2 + \dots$ gives $1/(1-r)$. The same works for a matrix whose eigenvalues all have
magnitude below 1, and is then called a **Neumann series**. Keep its first $j$ terms:

$$
p^{(j)} = (I + K + \dots + K^{j-1})\,A^\triangleleft f .
\tag{8.1}
$$

Multiplying by $K$ and adding $A^\triangleleft f$ gives the sum with one more term. Write $K$ out,
and the series becomes a loop that starts from $p^{(0)} = 0$:

$$
p^{(j+1)} = K p^{(j)} + A^\triangleleft f = p^{(j)} - A^\triangleleft\,(A p^{(j)} - f) .
\tag{8.2}
$$

Read it from the inside: simulate, subtract the data, send the difference back, correct. This is
**iterative time reversal (iTR)**. We code it with room for three changes that come later: another
way back, a step size, and a function that tidies each new image.
"""


# %%
def iterate(backward, eta, count, tidy=lambda p: p):
    """The images p(0), ..., p(count) of the loop, and the residual of each."""
    images, leftover, residuals = [np.zeros(grid.shape)], -f, [1.0]
    for _ in range(count):
        images.append(tidy(images[-1] - eta * backward(leftover)))
        leftover = A.forward(images[-1]) - f
        residuals.append(np.linalg.norm(leftover) / np.linalg.norm(f))
    return images, np.array(residuals)


itr, _ = iterate(A.time_reversal, eta=1, count=10)
print("error:", *(f"{distance(p, p0):.2f}" for p in itr))
assert 0.5 < distance(itr[-1], p0) / distance(itr[1], p0) < 0.6
assert distance(itr[5], pat.reconstruct(A, f, "iTR", 5, progress=False).image) < 1e-5

# %% [markdown]
r"""
The first iterate is plain TR, and a few more remove nearly half of its error. The last line checks
our loop against the library's. There is a catch: convergence has been proved for sensors that
surround the object, but nothing promises it for an arbitrary array like ours.

### Exercise 8.1 (code): sum the series

Compute (8.1) as it is written, term by term. You get $A$ and $A^\triangleleft$ as functions, so
you cannot form $K$; you can only apply it to an image.
"""


# %% tags=["exercise"]
def neumann_sum(forward, backward, f, j):
    """Return the sum of the first j terms of the Neumann series, for j >= 1."""
    # BEGIN SOLUTION
    term = total = backward(f)
    for _ in range(j - 1):
        term = term - backward(forward(term))
        total = total + term
    return total
    # END SOLUTION
    # WRONG one term too many: range(j - 1) => range(j)
    # WRONG identity: term - backward => backward


check("8.1", neumann_sum)

# %% [markdown] tags=["solution"]
r"""
**Solution.** The first term is $A^\triangleleft f$. Each later term is $K$ times the one before,
and $Kv = v - A^\triangleleft(Av)$. So $j$ terms need $j - 1$ applications of $K$.
"""

# %% [markdown]
r"""
## Going downhill: least squares

For a guarantee, we state what we want and then look for it. We want a small misfit
$J(p) = \frac12\lVert Ap - f\rVert^2$. [Chapter 3](03_what_an_adjoint_is.ipynb) found its gradient,
$A^\top(Ap - f)$. Stepping against the gradient, with a step size $\eta$, gives the method called
**LS**:

$$
p^{(j+1)} = p^{(j)} - \eta\,A^\top (A p^{(j)} - f) .
\tag{8.3}
$$

This is (8.2) with another way back. The gain is that $A^\top A$ is symmetric, so it has orthonormal
eigenvectors. Think of them as patterns from which every image is built. A pattern $v$ of norm 1 has
the eigenvalue $\mu = \lVert Av\rVert^2 \ge 0$, which says how loudly the sensors hear it.

Let $a^{(j)}$ be the amount of $v$ in $p^{(j)}$, and $a$ the amount in a minimiser of $J$. The
gradient vanishes at a minimiser, so (8.3) treats each pattern separately:

$$
a^{(j+1)} - a = (1 - \eta\mu)\,(a^{(j)} - a),
\qquad\text{hence}\qquad
a^{(j)} = \left[1 - (1 - \eta\mu)^j\right] a .
\tag{8.4}
$$

Every audible pattern converges if $\lvert 1 - \eta\mu\rvert \lt 1$, that is, if
$0 \lt \eta \lt 2/\theta$, where $\theta$ is the largest eigenvalue. The figure shows the bracket
of (8.4). Loud patterns, on the right, arrive within a few steps, and quiet ones take hundreds.
Move the step past $2/\theta$ and watch the right-hand end.
"""


# %%
def draw_fractions(eta_times_theta):
    loudness = np.geomspace(1e-3, 1, 400)
    fig, ax = plt.subplots(figsize=(6.5, 2.8))
    for j in (1, 5, 25, 125):
        ax.semilogx(loudness, 1 - (1 - eta_times_theta * loudness) ** j, label=f"j = {j}")
    ax.set(xlabel="loudness of the pattern, μ / θ", ylabel="fraction recovered", ylim=(0, 2.2))
    ax.set_title(f"step size η = {eta_times_theta} / θ")
    ax.legend(loc="upper left", ncols=2)
    return fig


slider(draw_fractions, eta_times_theta=([0.2, 0.5, 1.0, 1.5, 1.8, 1.95, 2.0, 2.05], 1.8))

# %% [markdown]
r"""
To find $\theta$, apply $A^\top A$ again and again to any image. Each pass multiplies every pattern
by its own $\mu$, so the loudest takes over, and the growth per pass tends to $\theta$. This **power
iteration** approaches $\theta$ from below. The paper's step, $1.8/\theta$, leaves a margin for
that. We also try a step that is too long. It seems to work at first, until the loudest pattern has
grown enough to ruin everything.
"""

# %%
probe = rng.random(grid.shape)
for _ in range(20):
    probe = A.adjoint(A.forward(probe / np.linalg.norm(probe)))

theta = pat.power_iteration(A)
print(f"θ: ours {np.linalg.norm(probe):.3f}, the library's {theta:.3f}")
assert abs(np.linalg.norm(probe) / theta - 1) < 0.02

_, too_bold = iterate(A.adjoint, 2.5 / theta, count=14)
print("residual with η = 2.5 / θ:", *(f"{value:.2f}" for value in too_bold[::2]))
assert too_bold[-1] > 1

# %% [markdown]
r"""
### Exercise 8.2 (pencil): the best step

Suppose all eigenvalues lie between $\mu_{\min} \gt 0$ and $\theta$. Which $\eta$ makes the slowest
pattern converge fastest? Sketch $\lvert 1 - \eta\mu\rvert$ against $\eta$ for the two extremes.
"""


# %% tags=["exercise"]
def best_step(mu_min, theta):
    return 2 / (mu_min + theta)  # SOLUTION
    # WRONG never decays: (mu_min + theta) => theta


check("8.2", best_step)

# %% [markdown] tags=["solution"]
r"""
**Solution.** A longer step helps the quietest pattern, whose factor is $1 - \eta\mu_{\min}$. Past
$1/\theta$ it hurts the loudest, whose factor has the size $\eta\theta - 1$. The worse of the two
is least where they are equal, at $\eta = 2/(\mu_{\min} + \theta)$. In PAT $\mu_{\min}$ is nearly
zero, which is why a step a little under $2/\theta$ is a good choice.
"""

# %% [markdown]
r"""
## When to stop, and what else we know

Should we iterate until the quiet patterns have arrived too? A pattern reaches the sensors scaled
by $\sqrt{\mu}$. Fitting it means dividing by $\sqrt{\mu}$, and the noise is divided as well. So the
early steps add mostly object, and the late steps mostly noise.

We also know something that the data do not say: absorbed light raises the pressure, so
$p_0 \ge 0$. The nearest image that obeys this is the **projection** $\Pi_+ p = \max(p, 0)$, taken
node by node. Projecting after every step turns LS into **LS+**, and iTR into **iTR+**.
"""

# %%
eta = 1.8 / theta
runs = {
    "LS": iterate(A.adjoint, eta, 50),
    "LS+": iterate(A.adjoint, eta, 50, tidy=lambda p: np.maximum(p, 0)),
}
errors = {name: np.array([distance(p, p0) for p in run[0]]) for name, run in runs.items()}

fig, (left, right) = plt.subplots(1, 2, figsize=(9, 2.9))
for name, (images, residuals) in runs.items():
    library = pat.reconstruct(A, f, name, 5, theta=theta, progress=False)
    assert distance(images[5], library.image) < 1e-5
    left.plot(residuals, label=name)
    right.plot(errors[name], label=name)
left.axhline(distance(clean, f), color="grey", ls=":", label="the truth's residual")
left.set(xlabel="iteration j", ylabel="relative residual", ylim=(0.28, 0.45))
right.set(xlabel="iteration j", ylabel="relative error", ylim=(0.2, 0.5))
left.legend()
plt.show()

assert (np.diff(runs["LS"][1]) < 0).all() and errors["LS"][-1] > 1.1 * errors["LS"].min()
assert runs["LS"][1][-1] < runs["LS+"][1][-1] and errors["LS+"][-1] < errors["LS"].min()
assert abs(np.argmax(runs["LS"][1] < distance(clean, f)) - errors["LS"].argmin()) < 8

# %% [markdown]
r"""
The residual of LS falls at every step, but its error turns round and climbs. This is
**semi-convergence**. The dotted line is the residual of $p_0$ itself, which is the noise. An image
that fits the data much better than the truth does is fitting noise. So a practical rule, the
*discrepancy principle*, stops when the residual reaches the noise level. Here that is a few steps
before the best image.

LS+ fits the data less well than LS and is closer to the truth. Most of our image is empty, and
there the projection forbids any ripple, since a ripple needs troughs as well as crests.

## Total variation

We know more still. Tissue consists of regions with edges between them, while noise changes at
every node. Let $D$ take the difference to the next node along each axis, and zero at the last
node. Then $(Dp)_i$ is a small vector at node $i$, and the **total variation** adds up the lengths:

$$
\mathrm{TV}(p) = \sum_i \lvert (Dp)_i \rvert .
$$

A climb from 0 to 1 costs 1, whether it takes one node or twenty. So TV charges for ripples and has
nothing against sharp edges. The method **TV+** minimises $J(p) + \lambda\,\mathrm{TV}(p)$ over
$p \ge 0$, where the weight $\lambda$ sets how much misfit we accept in exchange for a simpler
image.

TV has no gradient where the image is flat, just as $\lvert x\rvert$ has no slope at 0. So we
descend on $J$ alone, reach some image $y$, and then look for an image that is near $y$ and has
little variation:

$$
\mathrm{prox}_\alpha(y) = \underset{x \ge 0}{\mathrm{argmin}}\;
\tfrac12\lVert x - y\rVert^2 + \alpha\,\mathrm{TV}(x), \qquad \alpha = \eta\lambda .
\tag{8.5}
$$

This is the **proximal operator**, or prox. It is a denoiser, it involves no waves, and for
$\alpha = 0$ it is $\Pi_+$. Why $\alpha = \eta\lambda$? A gradient step on the whole objective
would multiply both terms by $\eta$, and the prox stands in for the second half of that step.

### Exercise 8.3 (pencil): the smallest prox

Find the number $x$, of either sign, that minimises $\frac12(x - y)^2 + \alpha\lvert x\rvert$.
Treat $x \gt 0$, $x \lt 0$ and $x = 0$ in turn. Write your answer for an array `y`.
"""


# %% tags=["exercise"]
def prox_of_abs(y, alpha):
    return np.sign(y) * np.maximum(abs(y) - alpha, 0)  # SOLUTION
    # WRONG past zero: np.maximum(abs(y) - alpha, 0) => (abs(y) - alpha)


check("8.3", prox_of_abs)

# %% [markdown] tags=["solution"]
r"""
**Solution.** For $x \gt 0$ the slope is $x - y + \alpha$, which vanishes at $x = y - \alpha$; that
is positive only if $y \gt \alpha$. Likewise $x = y + \alpha$ if $y \lt -\alpha$. Otherwise the
minimum is at the kink, $x = 0$. Small values become exactly zero and large ones shrink by
$\alpha$. TV does much the same to differences: ripples vanish, and edges lose a little height.
"""

# %% [markdown]
r"""
### Computing the prox

The length of a vector is its largest inner product with a vector of length at most 1. Choose one
such vector $w_i$ at every node, and use the definition of the transpose:

$$
\mathrm{TV}(x) = \max_{\lvert w_i\rvert \le 1} \langle Dx, w\rangle
= \max_{\lvert w_i\rvert \le 1} \langle x, D^\top w\rangle .
$$

The kink has gone. For a fixed $w$, (8.5) is now a separate parabola at each node, whose lowest
allowed point is $x = \Pi_+(y - \alpha D^\top w)$. It remains to find the $w$ that makes this
minimum largest. (Swapping the minimum and the maximum is allowed, because the expression is convex
in $x$ and linear in $w$.) The gradient with respect to $w$ is $\alpha Dx$, so we climb along it
and shorten any $w_i$ that has grown too long. In 2D the eigenvalues of $D^\top D$ are below 8,
which makes $1/(8\alpha^2)$ a safe step. We need one more adjoint, so we run one more dot test.
"""


# %%
def differences(p):
    return np.stack([np.diff(p, axis=0, append=p[-1:]), np.diff(p, axis=1, append=p[:, -1:])])


def differences_transposed(w):
    down = np.diff(w[0, :-1], axis=0, prepend=0, append=0)
    across = np.diff(w[1, :, :-1], axis=1, prepend=0, append=0)
    return -(down + across)


def our_prox(y, alpha, count):
    w = np.zeros((2, *y.shape))
    for _ in range(count):
        x = np.maximum(y - alpha * differences_transposed(w), 0)
        w += differences(x) / (8 * alpha)
        w /= np.maximum(1, np.hypot(*w))
    return x


noisy = p0 + 0.2 * rng.standard_normal(grid.shape)
assert dot_test(differences, differences_transposed, noisy, rng.random((2, *grid.shape))) < 1e-14
assert np.isclose(np.hypot(*differences(noisy)).sum(), pat.total_variation(noisy))
denoised = our_prox(noisy, 0.2, count=1000)
assert distance(denoised, pat.prox_tv(noisy, 0.2, iterations=1000)) < 5e-3
print(f"error before the prox {distance(noisy, p0):.2f}, after it {distance(denoised, p0):.2f}")

# %% [markdown]
r"""
It agrees with `pat.prox_tv`, which is compiled and needs fewer iterations, so we use that from
here on. TV+ is our old loop with the prox as its tidying function. The animation shows the three
methods at work. Watch the background fill with noise on the left and stay empty on the right.
"""

# %%
lam = 0.015
runs["TV+"] = iterate(A.adjoint, eta, 50, tidy=lambda p: pat.prox_tv(p, eta * lam, iterations=400))
options = {"theta": theta, "progress": False}
library = pat.reconstruct(A, f, "TV+", 5, lam, tv_iterations=400, **options)
print(f"distance from the library's TV+: {distance(runs['TV+'][0][5], library.image):.0e}")
assert distance(runs["TV+"][0][5], library.image) < 5e-3

shown = [1, 2, 3, 4, 6, 8, 11, 15, 20, 28, 38, 50]
fig, axes = plt.subplots(1, 3, figsize=(8, 2.6))
pictures = [
    show_field(ax, p0, grid, "·", limit=1.2, label="pressure (Pa)" if ax is axes[-1] else None)
    for ax in axes
]


def show_iterate(frame):
    j = shown[frame - 1]  # the last image comes first, for viewers that show one frame
    for picture, (name, (images, _)) in zip(pictures, runs.items(), strict=True):
        picture.set_data(images[j])
        picture.axes.set_title(f"{name}, j = {j}, error {distance(images[j], p0):.2f}")


animate(fig, show_iterate, len(shown), fps=2)

# %% [markdown]
r"""
### Exercise 8.4 (code): another prior

Write one step of projected gradient descent for $J(p) + \frac{\lambda}{2}\lVert p\rVert^2$ over
$p \ge 0$. This *Tikhonov* penalty is smooth, so put it into the gradient. The image that you
return must have no negative values.
"""


# %% tags=["exercise"]
def tikhonov_step(p, forward, adjoint, f, eta, lam):
    """Return the next image."""
    # BEGIN SOLUTION
    gradient = adjoint(forward(p) - f) + lam * p
    return np.maximum(p - eta * gradient, 0)
    # END SOLUTION
    # WRONG order: np.maximum(p - eta * gradient, 0) => np.maximum(p, 0) - eta * gradient
    # WRONG sign: forward(p) - f => f - forward(p)


check("8.4", tikhonov_step)

# %% [markdown] tags=["solution"]
r"""
**Solution.** The penalty adds $\lambda p$ to the gradient. The projection comes last, since the
step may leave the allowed set. Every eigenvalue $\mu$ becomes $\mu + \lambda$, so no pattern is
divided by a tiny number any more, and the step must now stay below $2/(\theta + \lambda)$.
"""

# %% [markdown]
r"""
## Fewer waves: acceleration

Each iteration costs two wave simulations, and in 3D those are expensive. By (8.4), a quiet pattern
creeps the same way step after step. So why not keep some of the last move? **FISTA**, due to Beck
and Teboulle (2009), takes each step from a point $z$ that lies ahead of the newest image:

$$
z = p^{(j)} + \frac{t_j - 1}{t_{j+1}}\left(p^{(j)} - p^{(j-1)}\right), \qquad
t_{j+1} = \frac{1 + \sqrt{1 + 4t_j^2}}{2}, \qquad t_1 = 1 .
$$

The fraction grows from 0 towards 1, like a ball gathering speed. With the step $\eta = 1/\theta$,
the objective's distance from its minimum is then bounded by a multiple of $1/j^2$, where plain
descent has $1/j$. The price is that the objective may rise now and then, when the ball overshoots.
Momentum also carries errors along, so we compute each prox accurately.
"""

# %%
p = z = np.zeros(grid.shape)
t = 1.0
for _ in range(10):
    descended = z - A.adjoint(A.forward(z) - f) / theta
    previous, p = p, pat.prox_tv(descended, lam / theta, iterations=400)
    t_next = (1 + np.sqrt(1 + 4 * t**2)) / 2
    z, t = p + (t - 1) / t_next * (p - previous), t_next
library = pat.reconstruct(A, f, "TV+", 10, lam, accelerate=True, tv_iterations=400, **options)
assert distance(p, library.image) < 5e-3

# %%
fast = pat.reconstruct(A, f, "TV+", 80, lam, accelerate=True, tv_iterations=400, **options)
objective = {
    "proximal gradient descent": [
        (residual * np.linalg.norm(f)) ** 2 / 2 + lam * pat.total_variation(image)
        for image, residual in zip(*runs["TV+"], strict=True)
    ][1:],
    "FISTA": [record.objective for record in fast.history[:50]],
}
lowest = min(record.objective for record in fast.history)
fig, ax = plt.subplots(figsize=(6.5, 2.8))
for name, values in objective.items():
    ax.semilogy(2 * np.arange(1, 51), np.array(values) / lowest - 1, label=name)
ax.set(xlabel="wave simulations", ylabel="objective / its minimum − 1")
ax.legend()
plt.show()

plain, accelerated = (np.array(values) for values in objective.values())
quoted(np.argmax(accelerated < plain[-1]) + 1, "30", within=0.1)

# %% [markdown]
r"""
We count wave simulations, since they are the cost on every machine. FISTA starts more slowly, with
its shorter step, but it needs about 30 iterations to get as far as plain descent does in 50.  For
least squares with no constraint, the library also has conjugate gradients, `"CGLS"`, which chooses
its own steps. A faster method reaches the noise sooner too, so it still needs a prior or a rule for
stopping.

## Choosing the weight

No optimiser can choose $\lambda$ for us: it is part of the question. Move the slider. A small
weight leaves the noise in. A large one rounds the corners and drains the contrast, first from the
thin bar, which has the most edge for its area.
"""

# %%
by_weight = {
    weight: pat.reconstruct(A, f, "TV+", 20, weight, accelerate=True, **options).image
    for weight in (0.001, 0.005, 0.015, 0.05, 0.15)
}
assert min(by_weight, key=lambda weight: distance(by_weight[weight], p0)) == lam


def draw_weight(weight):
    image, column = by_weight[weight], 21
    fig, (left, right) = plt.subplots(1, 2, figsize=(8, 2.9))
    title = f"λ = {weight} Pa, error {distance(image, p0):.2f}"
    show_field(left, image, grid, title, limit=1.2, signed=False)
    left.axvline(y[0, column], color="grey", ls=":")
    right.plot(x, p0[:, column], color="grey", label="truth")
    right.plot(x, image[:, column], label="TV+")
    right.set(xlabel="x along the dotted line (mm)", ylabel="pressure (Pa)", ylim=(-0.05, 1.4))
    right.legend(loc="upper left")
    return fig


slider(draw_weight, weight=(list(by_weight), 0.015))

# %% [markdown]
r"""
### Exercise 8.5 (pencil): a change of units

A colleague stores the same data in millipascals, so that every number in $f$ is 1000 times larger.
By what factor must they multiply $\lambda$ to get the same picture?
"""

# %% tags=["exercise"]
factor = 1000  # SOLUTION
# WRONG misfit grows: 1000 => 1e6

check("8.5", factor)

# %% [markdown] tags=["solution"]
r"""
**Solution.** The image should be 1000 times larger too. Then $J$ grows by $1000^2$ and TV by 1000,
so $\lambda$ must supply the other 1000. A value of $\lambda$ from a publication means little
without the scale of its data. That is why the library's default is a fraction of the peak of
$A^\top f$.
"""

# %% [markdown]
r"""
## Summary

The iterative methods are one loop, $p \leftarrow \mathrm{tidy}\left(p - \eta B(Ap - f)\right)$.

| way back $B$ | step $\eta$ | one pass | no tidying | $\Pi_+$ | TV prox |
|---|---|---|---|---|---|
| $A^\triangleleft$ | 1 | TR | iTR | iTR+ | |
| $A^\top$ or $A^\ast$ | $1.8/\theta$ | BP | LS | LS+ | TV+ |

- With an adjoint the loop minimises an objective, and converges for $0 \lt \eta \lt 2/\theta$.
- Loud patterns arrive first. Quiet ones arrive late and bring the noise, so a smaller residual
  need not mean a better image.
- Prior knowledge enters through a projection or a prox, at no cost in waves.
- FISTA solves the same problem with fewer waves.

`pat.reconstruct(A, f, method)` runs any of them. [Chapter 9](09_study_2d.ipynb) compares all seven
in tissue.
"""
