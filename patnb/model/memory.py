"""Refusing a problem that cannot fit, before any of it is allocated."""

from pathlib import Path

import psutil

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TooLargeError(ValueError, MemoryError):
    """The problem needs more memory than this machine has free."""


def available_memory() -> int:
    """Free bytes, or the container's limit where that is lower."""
    available = int(psutil.virtual_memory().available)
    for path in _CONTAINER_LIMITS:
        try:
            available = min(available, int(Path(path).read_text()))
        except (OSError, ValueError):  # no container, or one without a limit
            continue
    return available


def require_memory(needed: float, what: str, advice: str, available: int | None = None) -> None:
    """Raise `TooLargeError` unless ``needed`` bytes are free."""
    available = available_memory() if available is None else available
    if needed > available:
        raise TooLargeError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory and "
            f"{available / 1e9:,.1f} GB is free; {advice}"
        )
