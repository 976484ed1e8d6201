"""Reconstructing one frame. A job carries its data, so a Dask worker needs none of the files."""

import contextlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from patnb.io.checkpoint import fingerprint, run_with_checkpoints
from patnb.io.results import StoredResult
from patnb.io.scan_model import ScanModel
from patnb.operators.pat_operator import PATOperator
from patnb.reconstruction import DivergenceError, Reconstruction, power_iteration
from patnb.reconstruction.methods import find_method

_THETA_MARGIN = 1.1  # the power iteration stops early, and so falls a little short
_known_thetas: dict[str, float] = {}  # the frames of a scan share their operator


@dataclass(frozen=True, eq=False)
class FrameJob:
    model: ScanModel
    data: np.ndarray
    iterations: int
    method_options: dict[str, Any]
    operator_options: dict[str, Any]
    record: dict[str, Any]  # what the result's settings say about the scan
    out: Path
    progress: bool

    @property
    def problem(self) -> str:
        """Identifies the result. Engines and threads change it only by rounding."""
        precision = self.operator_options["dtype"]
        return fingerprint(self.model, self.data, self.iterations, self.method_options, precision)

    @property
    def checkpoint(self) -> Path:
        return self.out.with_suffix(".checkpoint")


def reconstruct_frame(job: FrameJob) -> StoredResult:
    A, options = job.model.operator(**job.operator_options), job.method_options
    method = find_method(options["method"])
    if method.is_gradient_descent and not job.checkpoint.exists():
        options = options | {"theta": _theta(A, job)}
    run = Reconstruction(A, job.data, progress=job.progress and method.is_iterative, **options)
    if method.is_iterative and job.checkpoint.parent.is_dir():  # a worker may not see the folder
        try:
            result = run_with_checkpoints(run, job.iterations, job.checkpoint, job.problem, every=5)
        except DivergenceError:
            with contextlib.suppress(FileNotFoundError):
                job.checkpoint.unlink()
            raise
    else:
        result = run.run(job.iterations)
    settings = job.record | result.settings
    settings |= {"iterations": len(result.history), "engine": A.engine, "problem": job.problem}
    residuals = np.array([step.residual for step in result.history if step.residual is not None])
    return StoredResult(job.model.crop(result.image), job.model.view, settings, residuals)


def _theta(A: PATOperator, job: FrameJob) -> float:
    key = fingerprint(job.model, A.dtype.name, A.engine)
    if key not in _known_thetas:
        _known_thetas[key] = _THETA_MARGIN * power_iteration(A, 0.01, progress=job.progress)
    return _known_thetas[key]
