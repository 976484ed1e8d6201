"""A reconstruction in mid-run as plain arrays, which ``np.savez`` stores without pickling."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from patnb.model.checks import Array, to_host
from patnb.reconstruction.algorithms import State
from patnb.reconstruction.result import Iteration

FORMAT_VERSION = 1


class SavedState(NamedTuple):
    """In the arrays, NaN stands for `None`."""

    state: State
    settings: dict[str, Any]
    history: list[Iteration]
    best_image: Array

    def to_arrays(self) -> dict[str, np.ndarray]:
        arrays = {f"state_{key}": to_host(value) for key, value in self.state.items()}
        for key, value in self.settings.items():
            arrays[f"setting_{key}"] = np.array(np.nan if value is None else value)
        arrays["history"] = np.array(self.history, dtype=np.float64)
        arrays["best_image"] = to_host(self.best_image)
        arrays["format_version"] = np.array(FORMAT_VERSION)
        return arrays

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "SavedState":
        if "format_version" not in arrays or arrays["format_version"] != FORMAT_VERSION:
            raise ValueError("saved must be a Reconstruction.state() of this release or earlier")

        def named(prefix: str) -> dict[str, np.ndarray]:
            return {
                key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)
            }

        settings = {key: _none_if_nan(value.item()) for key, value in named("setting_").items()}
        history = [
            Iteration(int(k), _none_if_nan(residual), _none_if_nan(objective), int(count), seconds)
            for k, residual, objective, count, seconds in arrays["history"].tolist()
        ]
        return cls(named("state_"), settings, history, arrays["best_image"])


def _none_if_nan(value: Any) -> Any:
    return None if isinstance(value, float) and math.isnan(value) else value
