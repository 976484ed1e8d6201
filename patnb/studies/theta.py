"""θ, the largest eigenvalue of AᵀA, as a task that resumes."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal
from tqdm.auto import tqdm

from patnb.reconstruction.interface import squared_norm
from patnb.studies.scans import Scan
from patnb.studies.tasks import Outcome, Task, Work

_TOLERANCE = 2e-3
_FEWEST, _TYPICAL, _MOST = 8, 15, 60  # iterations


@dataclass(frozen=True)
class Theta(Task):
    """By the Lanczos method: the best estimate from all the images that a power iteration visits.

    The scenarios have many eigenvalues close to θ, which make a power iteration crawl.
    """

    scan: Scan

    def seconds(self) -> float:
        return 2 * _TYPICAL * self.scan.seconds()

    def run(self, work: Work) -> Outcome:
        A = self.scan.operator()
        start = np.random.default_rng(0).random(A.image_shape).astype(A.dtype)
        state = work.resume() or {"next": start, "last": 0 * start, "diagonal": [], "lengths": []}
        diagonal, lengths = list(state["diagonal"]), list(state["lengths"])
        with tqdm(desc="θ", initial=len(diagonal), leave=False, disable=not work.progress) as bar:
            while not _settled(diagonal, lengths):
                lengths.append(length := math.sqrt(squared_norm(state["next"])))
                image = state["next"] / length
                data = A.forward(image)
                diagonal.append(energy := squared_norm(data))
                remainder = A.adjoint(data) - energy * image - length * state["last"]
                state = {"next": remainder, "last": image, "diagonal": diagonal, "lengths": lengths}
                work.save(state, min(len(diagonal) / _TYPICAL, 0.9))
                bar.update()
        return {"theta": _estimate(diagonal, lengths)}


def _estimate(diagonal: list[float], lengths: list[float]) -> float:
    return float(eigvalsh_tridiagonal(diagonal, lengths[1:])[-1])


def _settled(diagonal: list[float], lengths: list[float]) -> bool:
    if not _FEWEST <= len(diagonal) < _MOST:
        return len(diagonal) >= _MOST
    before = _estimate(diagonal[:-1], lengths[:-1])
    return _estimate(diagonal, lengths) <= (1 + _TOLERANCE) * before
