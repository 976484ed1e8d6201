# %% [markdown]
r"""
# 12. Your own data

Until now, our data came from the very operator that we used to reconstruct them. A scanner is less
obliging. It hands you a file, with electrical faults in the traces and a sound speed that somebody
guessed. This chapter goes from such a file to an image. It ends with a warning about every
simulated result that you have seen so far.

**Goals.** After this chapter you can

- open a scan in the IPASC format, and check that it makes sense;
- clean the traces, and choose a grid that can carry them;
- recognise a wrong sound speed in an image, and find the right one;
- test a method without committing the *inverse crime*.

**Time.** About 2 hours. **Needs.** Chapters 3 and 8.

The notebook makes its own scan, so it needs no download. To follow along with a real one, set
`SCAN_FILE` to its path. The text describes the simulated scan; a real one is larger, and takes much
longer to run.
"""

# %%
import atexit
import tempfile
from dataclasses import replace
from pathlib import Path

import h5py
import matplotlib.pyplot as plt
import numpy as np

import patnb as pat
from patnb import io
from patnb.course import animate_field, check, quoted, show_field, show_traces, slider, use_style
from patnb.io import preprocess

use_style()
SCAN_FILE = None  # or a path, such as "my_scan.hdf5"
SCAN_OPTIONS = {}  # what the file leaves out, such as {"sample_rate": 40e6, "ring": 0.04}

# %% [markdown]
r"""
## A pretend scanner

Our scanner has 96 sensors on three quarters of a circle. It looks at six vessels in cross-section,
in tissue with a sound speed of 1540 m/s. We describe the vessels by a formula, so that we can draw
them on any grid, and we record their sound on a grid much finer than the one we will reconstruct
on. The reason comes at the end of the chapter. The animation is a coarse preview: each vessel sends
out a ring, and each sensor hears the rings pass one after another.
"""

# %%
true_speed, rate = 1540.0, 25e6
arc = pat.Sensors.ring(8e-3, 96, start=np.pi / 4, arc=1.5 * np.pi)
discs = [(-2.5, -1.5, 0.9), (1.5, 2, 0.6), (-1, 2.5, 0.3), (2.5, -2, 0.3), (0.2, -0.3, 0.2)]
discs += [(-3, 1.2, 0.2)]  # x, y and radius, in mm


def vessels(grid):
    x, y = (1e3 * coordinate for coordinate in grid.mesh())
    outside = np.min([np.hypot(x - a, y - b) - radius for a, b, radius in discs], axis=0)
    return np.clip(0.5 - outside / (1e3 * grid.spacing[0]), 0, 1)


fine, coarse = pat.Grid((143, 143), 0.07e-3), pat.Grid((92, 92), 0.2e-3)
ideal = io.simulate_scan(
    vessels(fine), fine, arc.positions, sound_speed=true_speed, sample_rate=rate
)
plain = pat.PATOperator(coarse, pat.Medium(true_speed, 1000), arc, ideal.time, smooth=False)
film = plain.snapshots(vessels(coarse), every=12)[:16]
animate_field(film, coarse, ideal.times[::12][:16], sensors=arc, limit=0.25)

# %% [markdown]
r"""
Then we add what real electronics add. Each channel sits on its own constant offset. The laser's
discharge puts a spike into the first samples. There is noise, and one channel is dead. Finally
someone types in 1480 m/s, the speed in cool water, and saves the file.
"""

# %%
rng = np.random.default_rng(12)
counts = 1000 * ideal.data / abs(ideal.data).max()  # a digitiser knows nothing of pascals
counts += 30 * rng.standard_normal(counts.shape) + rng.normal(2000, 300, (len(counts), 1))
counts += 4000 * np.exp(-ideal.times / 0.15e-6)
counts[40] = 0

folder = tempfile.TemporaryDirectory()
atexit.register(folder.cleanup)
simulated_file = Path(folder.name) / "scan.hdf5"
io.save_ipasc(simulated_file, replace(ideal, data=counts, sound_speed=1480.0))

# %% [markdown]
r"""
## What is in the file?

IPASC, the International Photoacoustic Standardisation Consortium, has defined a common format for
scans. It uses HDF5, which stores named arrays in a tree, like files in folders. An image needs four
things from it: the samples, the rate at which they were taken, the position of each sensor, and a
sound speed. The samples have the axes (sensor, time, wavelength, frame). We read them by hand once,
and then let `load_scan` do it.
"""

# %%
with h5py.File(simulated_file) as file:
    samples = file["binary_time_series_data"][:, :, 0, 0]
    sample_rate = file["meta_data/ad_sampling_rate"][()]
    detectors = file["meta_data_device/detectors"]
    positions = np.array([detectors[name]["detector_position"] for name in detectors])

loaded = io.load_scan(simulated_file)
assert np.allclose(loaded.data, samples) and np.allclose(loaded.positions, positions)
assert loaded.sample_rate == sample_rate

raw = loaded if SCAN_FILE is None else io.load_scan(SCAN_FILE, **SCAN_OPTIONS)
print(f"{len(raw.data)} sensors, spanning {1e3 * np.ptp(raw.positions, axis=0).max():.1f} mm")
print(f"{raw.data.shape[1]} samples at {raw.sample_rate / 1e6:g} MHz")
print(f"at {raw.sound_speed:g} m/s, sound covers {1e3 * raw.sound_speed * raw.times[-1]:.1f} mm")
print("dead channels:", raw.dead_channels())

# %% [markdown]
r"""
Always do this arithmetic. Is the array as large as the one on your bench? Does the recording last
long enough for sound to cross the object and reach the sensors? Millimetres read as metres, or
megahertz read as hertz, show up here at once.

### Exercise 12.1 (code): a silent scramble

Our loop over the detectors has a flaw. HDF5 lists names in alphabetical order. That worked because
our names are padded with zeros, but some files call their detectors `"0"`, `"1"`, ..., `"10"`.
Each trace then gets another sensor's position, with no error message. Put the positions in the
order of the rows of data.
"""


# %% tags=["exercise"]
def positions_in_order(detectors):
    """From a dictionary of name: position to an array whose row i is detector number i."""
    return np.array([detectors[name] for name in sorted(detectors, key=int)])  # SOLUTION
    # WRONG alphabetical: , key=int) => )


check("12.1", positions_in_order)

# %% [markdown] tags=["solution"]
r"""
**Solution.** Sort by the number, not by the text, in which `"10"` comes before `"2"`. `load_scan`
does this. If an image is nothing but streaks although the traces look clean, suspect the order of
the sensors first.
"""

# %% [markdown]
r"""
## Cleaning the traces

Our operator makes only sound. If the data hold anything else, least squares will invent sources to
explain it. So we remove what is not sound, in four steps.

1. **Drop bad channels,** together with their positions. Do not fill them with zeros: a row of zeros
   claims that the sensor listened and heard silence.
2. **Subtract each trace's offset.** We use the median, which the spike hardly moves.
3. **Mute the start.** Nothing from the object can arrive until sound has crossed the gap to the
   nearest sensor. This is the window $\omega$ of [chapter 4](04_continuous_adjoint.ipynb). It rises
   and falls smoothly, because a sudden cut would look like a sharp edge.
4. **Keep a band of frequencies.** Below it lies slow drift. Above it lie noise, and detail that our
   grid cannot hold.

The order matters. A filter smears a spike over its neighbours, so we mute first. And the filter
must not delay the signal, because a delay is a distance. A real, positive gain in the Fourier
domain changes no phase, so it delays nothing.

The band and the grid go together. A grid holds a wave only if it has at least two nodes per
wavelength, and the wavelength at the frequency $\nu$ is $c_0/\nu$. `build_model` picks a spacing
and a band that fit each other, along with the window and a grid that holds the sensors. Here we set
the spacing, to keep the run short. We borrow its other choices, do the four steps ourselves, and
compare.
"""

# %%
bad = raw.dead_channels() + raw.nan_channels()
scan = raw.without(bad)
spacing = 0.2e-3 if SCAN_FILE is None else None  # for a quick look, set a coarse one
model = io.build_model(scan, spacing=spacing, iterative=True)
low, high = model.band
print(f"spacing {1e3 * model.grid.spacing[0]:g} mm, band {low / 1e6:g} to {high / 1e6:g} MHz")

centred = scan.data - np.median(scan.data, axis=1, keepdims=True)
muted = centred * preprocess.gate(scan.times, model.mute, model.end)
length = 4 * len(scan.times)  # padded, so that the end of a trace does not wrap round to its start
nu = np.fft.rfftfreq(length, 1 / scan.sample_rate)
gain = nu**4 / (nu**4 + low**4) / (1 + (nu / high) ** 8)
cleaned = np.fft.irfft(gain * np.fft.rfft(muted, length), length)[:, : len(scan.times)]

# The library also moves the traces to the solver's own time step.
ours = np.array([np.interp(model.time.times, scan.times, trace) for trace in cleaned])
gap = np.linalg.norm(ours - model.data(scan)) / np.linalg.norm(ours)
print(f"our traces differ from the library's by {gap:.1%}")
assert SCAN_FILE or gap < 0.03

# %%
fig, axes = plt.subplots(2, 2, figsize=(9, 4.8), height_ratios=[1.5, 1])
for column, (title, data) in enumerate(
    {"raw": np.nan_to_num(raw.data), "cleaned": cleaned}.items()
):
    show_traces(axes[0, column], data, raw.time, title, label="signal (counts)")
    axes[1, column].plot(1e6 * raw.times, data[0], lw=1)
    axes[1, column].set(xlabel="time (µs)", ylabel="sensor 0 (counts)")
plt.show()

# %% [markdown]
r"""
In the raw data, the offsets are stripes and the dead channel is a white line. After cleaning, each
vessel draws one clear curve across the sensors. Look for such curves in any new scan. If you cannot
see them here, be suspicious of whatever an algorithm finds later.

We have changed the data, so we must change the model to match. If $f$ has been filtered and $Ap$
has not, no image can fit. `model.operator()` therefore applies the same window and filter to its
own output. They are part of the measurement operator $\mathcal{M}$, and their transposes are part
of the adjoint. The sensors' own response, if you know it, belongs in the same place.

### Exercise 12.2 (pencil): the price of bandwidth

Your sensors respond up to the frequency `nu`. The medium has sound speeds from `slowest` to
`fastest`. What is the largest spacing that holds these waves everywhere?
"""


# %% tags=["exercise"]
def largest_spacing(nu, slowest, fastest):
    return slowest / (2 * nu)  # SOLUTION
    # WRONG shortest: slowest / => fastest /
    # WRONG two nodes: (2 * nu) => nu


check("12.2", largest_spacing)

# %% [markdown] tags=["solution"]
r"""
**Solution.** A wave keeps its frequency as it passes from one material to another, so it is
shortest where the sound is slowest. Two nodes for that wavelength give
$\Delta x = c_{\min}/(2\nu)$. The fastest speed limits the time step instead. Since a finer grid is
so costly ([chapter 9](09_study_2d.ipynb)), begin with a narrow band and widen it at the end.
"""

# %% [markdown]
r"""
### Exercise 12.3 (code): the adjoint of a sensor

A sensor with the impulse response `h` turns the pressure `g` into the trace
`np.convolve(g, h)[:len(g)]`. Write the adjoint of this map.
[Chapter 3](03_what_an_adjoint_is.ipynb) has what you need: the map is a sum of scaled delays.
"""


# %% tags=["exercise"]
def response_adjoint(f, h):
    """Return an array as long as the trace f."""
    # BEGIN SOLUTION
    return np.convolve(f, h[::-1])[len(h) - 1 :]
    # END SOLUTION
    # WRONG reverse: h[::-1] => h
    # WRONG wrong end: [len(h) - 1 :] => [: len(f)]


check("12.3", response_adjoint)

# %% [markdown] tags=["solution"]
r"""
**Solution.** The forward map is $f_n = \sum_m h_m\,g_{n-m}$. The adjoint of a delay is an advance,
so the adjoint gives $\sum_m h_m\,f_{n+m}$, with zeros beyond the end of $f$. It undoes the sensor's
delay, but it blurs a second time. Removing the blur is the work of the iterations.
"""

# %% [markdown]
r"""
## The wrong sound speed

The data hold times, and we want places. The sound speed converts one into the other. Suppose that a
small source is a distance $R$ from every sensor, and that we assume the speed $c$ instead of the
true $c_0$. Each sensor heard the source at the time $R/c_0$, and sends its wave back over the
distance $cR/c_0$. The waves then miss the source, all by the same amount, and a point turns into a
ring of radius

$$
r = R\,\frac{\lvert c - c_0\rvert}{c_0} .
\tag{12.1}
$$

With our array's radius of 8 mm and the speed in the file, that is 0.31 mm, more than the radius of
the smallest vessels. Larger scanners are less forgiving still.

We can turn this fault into a measurement, just as a camera focuses. Back-project with a range of
speeds, and score each image for sharpness. A simple score is $\lVert Dp\rVert^2$, the sum of the
squared differences between neighbouring nodes. Two sensors that put an edge in different places
make two steps, and score $1^2 + 1^2$. If they agree, they make one step of twice the height, and
score $2^2$.
"""

# %%
speeds = np.round(scan.sound_speed) + np.arange(-80, 121, 20)
settings = {"spacing": model.grid.spacing[0], "band": model.band, "mute": model.mute}
focused = {}
for speed in speeds:
    trial = io.build_model(scan, sound_speed=speed, **settings)
    focused[speed] = trial.crop(trial.operator().adjoint(trial.data(scan))).astype(float)
sharpness = np.array(
    [sum(np.sum(np.diff(p, axis=axis) ** 2) for axis in range(p.ndim)) for p in focused.values()]
)

best_speed = io.find_sound_speed(scan)
print(f"sharpest of our trials: {speeds[np.argmax(sharpness)]:g} m/s")
print(f"the library's search:   {best_speed:g} m/s")
if SCAN_FILE is None:
    assert speeds[np.argmax(sharpness)] == true_speed
    assert sharpness[speeds == 1460] > sharpness[speeds == 1480] > sharpness[speeds == 1500]
    assert abs(best_speed / true_speed - 1) < 0.005
    quoted(8 * abs(scan.sound_speed - true_speed) / true_speed, "0.31")


# %%
def show_view(ax, image, title, signed=True):
    """Draw the field of view. A volume is shown by its maximum along the last axis."""
    view = model.view
    plane = pat.Grid(view.shape[:2], view.spacing[:2], view.centre[:2])
    flat = image.max(axis=2) if image.ndim == 3 else image
    show_field(ax, flat / flat.max(), plane, title, label="signal / peak", limit=1, signed=signed)
    ax.set(ylabel=f"{model.names[0]} (mm)", xlabel=f"{model.names[1]} (mm)")


def draw_focus(speed):
    fig, (left, right) = plt.subplots(1, 2, figsize=(8.5, 3.2))
    show_view(left, focused[speed], f"back-projection at {speed:g} m/s")
    right.plot(speeds, sharpness / sharpness.max(), "o-")
    right.axvline(speed, color="grey", ls=":")
    right.set(xlabel="assumed sound speed (m/s)", ylabel="sharpness / its peak")
    return fig


slider(draw_focus, speed=(list(speeds), scan.sound_speed))

# %% [markdown]
r"""
At the speed in the file, the small vessels are open rings. Move the slider and they close to dots,
and then open again. Rings around small features are the signature of a wrong speed, or of a wrong
delay between the laser and the first sample.

Our score peaks at the true speed. It also has a lower hump, which a climb from the speed in the
file would find first. So search the whole range. `find_sound_speed` tries many more speeds, with a
cheaper image and a score of its own, and comes within 0.5 % of the truth. One speed for the whole
scene is still an approximation. If different parts of a real image focus at different speeds, give
`build_model` a map.

### Exercise 12.4 (pencil): read the speed from a ring

You reconstruct with the speed `c`, and a point at the centre of an array of radius `R` appears as a
ring of radius `r`. A slightly higher speed makes the ring smaller. What is the true speed?
"""


# %% tags=["exercise"]
def speed_from_ring(c, R, r):
    return c * R / (R - r)  # SOLUTION
    # WRONG too low: (R - r) => (R + r)


check("12.4", speed_from_ring)

# %% [markdown] tags=["solution"]
r"""
**Solution.** A higher speed helps, so the waves were falling short: they covered $R - r$ in the
time $R/c_0$. Hence $c = c_0\,(R - r)/R$, and $c_0 = cR/(R - r)$.
"""

# %% [markdown]
r"""
With the speed settled, the rest is [chapter 8](08_reconstruction.ipynb). For comparison, we also
run TV+ at the speed in the file.
"""

# %%
fig, axes = plt.subplots(1, 3, figsize=(9, 2.8))
runs = [("TV+", scan.sound_speed), ("BP", best_speed), ("TV+", best_speed)]
residuals, theta = [], None
for ax, (method, speed) in zip(axes, runs, strict=True):
    trial = io.build_model(scan, sound_speed=speed, spacing=model.grid.spacing[0], mute=model.mute)
    options = {"accelerate": method == "TV+", "progress": SCAN_FILE is not None}
    result = pat.reconstruct(trial.operator(), trial.data(scan), method, 15, theta=theta, **options)
    theta = theta or result.settings["theta"]  # costly, and much the same at both speeds
    show_view(ax, trial.crop(result.image), f"{method} at {speed:.0f} m/s", signed=False)
    residuals.append(result.history[-1].residual)
plt.show()

print(f"relative residual of TV+: {residuals[0]:.2f} before focusing, {residuals[2]:.2f} after")
assert SCAN_FILE or residuals[2] < residuals[0]

# %% [markdown]
r"""
The prior does not rescue the wrong speed. It draws the rings on a clean background. Here the
residual gives the fault away, with no knowledge of the truth. In a real scan, other faults of the
model can mask that sign. Note also that the colours have no unit. Turning counts into pascals needs
calibrated sensors.

## The inverse crime

Why did we record on a finer grid? Suppose that you make test data with the same discrete operator
that you then invert. Every error of that operator is then in the data as well, and cancels. You are
testing whether you can invert a matrix, and not whether the matrix describes sound. This is known
as the **inverse crime**.

Let us commit it on purpose. We take two sets of data from the same vessels, both free of noise, and
both at the right speed. One comes from the coarse operator itself and the other from the fine grid.
We invert each with the coarse operator, by conjugate gradients.
"""

# %%
truth = vessels(coarse)
sources = {"same grid (the crime)": plain.forward(truth), "finer grid": ideal.data}

fig, (left, right) = plt.subplots(1, 2, figsize=(9, 2.9))
outcome = {}
for name, data in sources.items():
    run, errors = pat.Reconstruction(plain, data, "CGLS", progress=False), []
    for _ in range(25):
        run.step()
        errors.append(np.linalg.norm(run.image - truth) / np.linalg.norm(truth))
    left.semilogy(range(1, 26), [record.residual for record in run.history], label=name)
    right.semilogy(range(1, 26), errors)
    outcome[name] = run.history[-1].residual, errors[-1]
    print(f"{name:22} residual {outcome[name][0]:.3f}, error {outcome[name][1]:.3f}")
left.set(xlabel="iteration j", ylabel="relative residual")
right.set(xlabel="iteration j", ylabel="relative error")
left.legend()
plt.show()

(crime_residual, crime_error), (honest_residual, honest_error) = outcome.values()
assert errors[-1] > 1.05 * min(errors)
assert honest_residual > 5 * crime_residual and honest_error > 2 * crime_error

# %% [markdown]
r"""
With the crime, the residual and the error keep falling, and one might conclude that this scanner
needs no prior at all. With honest data the residual levels off and the error turns upwards,
although there is no noise. This is the semi-convergence of chapter 8. The coarse model cannot
explain everything that the sensors heard, and that mismatch acts like noise.

Chapters 8 to 10 committed this crime, softened by added noise, and the paper does not mention a
separate grid for its data. That is acceptable for checking code, and for a first comparison of
methods. It does not tell you how good a real image will be. For that, simulate on another grid, add
noise, and get the sound speed and the positions slightly wrong.

Even our honest data share one fiction with the model: both are 2D. Real sound spreads in three
dimensions, fades as tissue absorbs it, and meets sensors that are not points. A 2D model of a ring
scanner puts features in the right places, but do not trust it for their relative brightness.

## A real scan to try

The open-source project [PATATO](https://github.com/BohndiekLab/patato) has a preclinical scan,
apparently of a mouse, in its folder `tests/test_data_ithera/Scan_9`. It is in the scanner maker's
format, which PATATO reads. Take one frame's samples and the sensors' positions, wrap them as
`io.Scan(data, positions, sample_rate, fov=25e-3)`, and write that with `io.save_ipasc`. Then set
`SCAN_FILE` and run this notebook again. You will meet the offsets, the spike and the rings.

Outside a notebook, two commands do the work of this chapter. They also read MATLAB, NumPy and CSV
files.

```
patnb info scan.hdf5
patnb reconstruct scan.hdf5 --sound-speed auto --method TV+
```

## Summary

- Check the sizes, the units and the order of the sensors, and look at the traces before any image.
- Drop bad channels, remove offsets, mute, and filter without delay. Give the model the same window
  and filter.
- The highest frequency sets the spacing, and with it the cost.
- A wrong sound speed turns points into rings. Search for the sharpest image.
- Data made by the operator that inverts them flatter every method.

That completes the course. You can derive an adjoint, code it, test it, make it fast, and use it on
a measurement. None of those steps is special to photoacoustics: the next wave solver that you meet
has an adjoint too, and a dot test will tell you when you have found it.
"""
