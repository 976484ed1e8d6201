"""The study ``convergence``: what CGLS and FISTA save over the paper's gradient schemes."""

from pathlib import Path
from typing import Any

from patnb.plotting.study_curves import Panel, save_curves
from patnb.studies.reconstructing import Data, Reconstruct
from patnb.studies.settings import Settings
from patnb.studies.tasks import Outcome, Task

_SOLVERS = {
    "LS": ("gradient", "FISTA", "CGLS"),
    "LS+": ("gradient", "FISTA"),
    "TV+": ("gradient", "FISTA"),
}

Key = tuple[str, str]  # a problem and its solver


def tasks(settings: Settings) -> dict[Key, Task]:
    data = Data.from_settings(settings)
    return {
        (problem, solver): Reconstruct(
            data.scan,
            data,
            "CGLS" if solver == "CGLS" else problem,
            settings["iterations"],
            accelerate=solver == "FISTA",
            lam=settings["lam"] if problem == "TV+" else None,
        )
        for problem, solvers in _SOLVERS.items()
        for solver in solvers
    }


def report(settings: Settings, outcomes: dict[Key, Outcome], folder: Path) -> dict[str, Any]:
    def panel(problem: str, key: str, label: str, scale: str) -> Panel:
        runs = {solver: outcomes[problem, solver] for solver in _SOLVERS[problem]}
        curves = {solver: (run["applications"], run[key]) for solver, run in runs.items()}
        return Panel(problem, "operator applications", label, curves, "log", scale)

    rows = [("objective", "objective", "log"), ("psnr_history", "PSNR (dB)", "linear")]
    save_curves(folder / "convergence.png", [[panel(p, *row) for p in _SOLVERS] for row in rows])

    runs = []
    for (problem, solver), run in outcomes.items():
        as_good = run["objective"] <= outcomes[problem, "gradient"]["objective"].min()
        runs.append(
            {
                "problem": problem,
                "solver": solver,
                # To reach the lowest objective of the paper's scheme.
                "applications_to_match": run["applications"][as_good][0] if as_good.any() else None,
                **{key: run[key] for key in ("psnr", "applications", "objective", "psnr_history")},
            }
        )
    return {"scan": Data.from_settings(settings).scan.describe(), "runs": runs}


def table(results: dict[str, Any]) -> list[list[str]]:
    rows = [["problem", "solver", "applications to match gradient", "last PSNR", "best PSNR"]]
    for run in results["runs"]:
        count = run["applications_to_match"]
        scores = [f"{value:.2f}" for value in (run["psnr"], max(run["psnr_history"]))]
        rows.append([run["problem"], run["solver"], f"{count:.0f}" if count else "more", *scores])
    return rows
