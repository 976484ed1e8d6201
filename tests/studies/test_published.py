"""The runs in docs/reproduction/ still open, and the page quotes them correctly."""

import numpy as np
import pytest

from patnb.studies.runner import summary
from patnb.studies.settings import PAPER_METHODS, choose_settings

from .results import DOCS, published

PAGE = (DOCS / "reproduction.md").read_text(encoding="utf-8").replace("−", "-")
RUNS = {folder.name: published(folder.name) for folder in sorted(DOCS.glob("reproduction/*"))}


def row_with(*cells):
    return "| " + " | ".join(cells) + " |"


@pytest.mark.parametrize("name", RUNS)
def test_a_published_run_opens_and_its_settings_are_still_accepted(name):
    settings = RUNS[name]["settings"]
    given = {key: value for key, value in settings.items() if key != "study" and value is not None}
    assert choose_settings(settings["study"], False, given) == settings
    assert len(summary(RUNS[name]).splitlines()) > 1


@pytest.mark.parametrize("name", [name for name in RUNS if "psnr" in RUNS[name]])
def test_the_page_quotes_the_psnr(name):
    for psnr in (RUNS[name]["psnr"], RUNS[name]["paper_psnr"]):
        assert row_with(*(f"{psnr[m]:.2f}" if m in psnr else "" for m in PAPER_METHODS)) in PAGE


def test_the_page_quotes_the_peaks_and_unscaled_psnr_at_the_papers_size():
    for key in ("peak", "unscaled_psnr"):
        assert row_with(*(f"{RUNS['2d-512'][key][m]:.2f}" for m in PAPER_METHODS)) in PAGE


def test_the_page_quotes_the_precision_tables():
    def logs(values):
        return "{:.2f}/{:.2f}".format(*np.log10([values["max"], values["median"]]))

    for case in RUNS["precision"]["cases"]:
        precision = {"float32": "single", "float64": "double"}[case["dtype"]]
        start = row_with(precision, f"{case['size']}³", str(case["pml"]))
        rows = "\n".join(line for line in PAGE.splitlines() if line.startswith(start))
        for key in ("chi_analytic", "chi_algebraic", "l2", "linf"):
            assert row_with(logs(case[key]["absolute"]), logs(case[key]["relative"])) in rows
