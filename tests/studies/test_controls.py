"""The control experiments behind the explanations in docs/reproduction.md.

``pytest -s tests/studies/test_controls.py`` prints the figures that the page quotes.
"""

import dataclasses

import numpy as np
import pytest
from scipy import fft

import patnb as pat
from patnb.scheme import kspace
from patnb.scheme.smoothing import blackman
from patnb.studies.precision import norms, random_pair
from patnb.studies.scenarios import add_noise, scenario_2d, scenario_3d

from .results import published

# log10 of the medians in the paper's Tables 1 and 2 at 32³ in double precision, by PML size.
PAPERS_GAP = {8: {"χ": -4.58, "ℓ2": -3.13, "ℓ∞": -4.37}, 16: {"χ": -5.15, "ℓ2": -3.84, "ℓ∞": -5.04}}


def smooth(image, refine=1):
    """Q on the image's own periodic grid, as wide as on a grid ``refine`` times coarser."""
    radius = kspace.magnitude(kspace.wavenumbers(image.shape, [np.pi / refine] * image.ndim))
    return fft.irfftn(blackman(radius) * fft.rfftn(image), image.shape)


def gap_between_adjoints(pml, q_reaches_pml):
    """log10 of the medians over 4 draws of y, each of which meets 25 draws of x."""
    A = scenario_3d(32).operator(pml=pml, dtype="float64", smooth=q_reaches_pml)
    finish = np.asarray if q_reaches_pml else smooth
    generator, chi, distances = np.random.default_rng(0), [], []
    for index in range(4):
        _, y = random_pair(A, 0, index)
        exact = finish(A.adjoint(y))
        gap = finish(A.analytic_adjoint(y)) - exact
        xs = generator.standard_normal((25, exact.size))
        chi += list(np.abs(xs @ gap.ravel() / (xs @ exact.ravel())))
        distances.append(norms(gap))
    medians = np.log10([np.median(chi), *np.median(distances, axis=0)])
    print(f"\nPML {pml}, Q reaches it: {q_reaches_pml}; χ, ℓ2, ℓ∞ = {medians.round(2)}", end="")
    return dict(zip(("χ", "ℓ2", "ℓ∞"), medians, strict=True))


def test_smoothing_into_the_pml_is_why_our_adjoints_differ_more_than_the_papers():
    ours, inside = ({pml: gap_between_adjoints(pml, q) for pml in (8, 16)} for q in (True, False))
    for pml, papers in PAPERS_GAP.items():
        assert inside[pml] == pytest.approx(papers, abs=np.log10(2))
    assert ours[8]["ℓ2"] > PAPERS_GAP[8]["ℓ2"] + np.log10(2)
    # Doubling the layer divides its damping near the face, (depth / pml)⁴, by 16.
    assert 10 ** (ours[8]["ℓ2"] - ours[16]["ℓ2"]) == pytest.approx(16, rel=0.2)


def test_the_width_of_q_is_most_of_the_misfit_of_data_from_a_finer_grid():
    coarse = scenario_2d(64)
    fine = dataclasses.replace(scenario_2d(128), sensors=coarse.sensors, time=coarse.time)
    A = coarse.operator()
    own = A.forward(coarse.p0)
    narrow = fine.operator().forward(fine.p0)
    wide = fine.operator(smooth=False).forward(smooth(fine.p0, refine=2))
    misfits = [np.linalg.norm(data - own) / np.linalg.norm(data) for data in (narrow, wide)]

    f, options = add_noise(wide), {"adjoint": "analytic", "progress": False}
    options["theta"] = pat.power_iteration(A)
    images = [
        pat.reconstruct(A, f, m, 100, 0.01 / 8, **options).image for m in ("LS", "LS+", "TV+")
    ]
    scores = [pat.psnr(image.clip(min=0), coarse.p0) for image in images]
    print(f"\nmisfits {np.round(misfits, 3)}; PSNR of LS, LS+, TV+ = {np.round(scores, 2)}", end="")
    assert misfits[1] < misfits[0] / 2
    assert scores == sorted(scores)


@pytest.mark.parametrize("method", ["LS", "LS+"])
def test_the_step_is_most_of_the_lead_of_least_squares_at_64_cubed(method):
    rival, psnr = method.replace("LS", "iTR"), published("3d-64")["psnr"]
    papers_size_theta = published("3d-256")["methods"]["TV+"]["theta"]
    s = scenario_3d(64)
    A = pat.PlanarOperator(s.grid, s.medium, s.time)
    f = add_noise(A.forward(s.p0))
    image = pat.reconstruct(A, f, method, 100, theta=papers_size_theta, progress=False).image
    lead = pat.psnr(image.clip(min=0), s.p0) - psnr[rival]
    print(f"\nwith θ = {papers_size_theta:.2f}, {method} leads {rival} by {lead:.2f} dB", end="")
    assert abs(lead) < (psnr[method] - psnr[rival]) / 2
