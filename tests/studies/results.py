import json
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def published(name):
    return json.loads((DOCS / "reproduction" / name / "results.json").read_text(encoding="utf-8"))


def without_times(value):
    """A results.json without the entries that differ from run to run."""
    if not isinstance(value, dict):
        return value
    return {k: without_times(v) for k, v in value.items() if k not in ("run_time", "cpu_seconds")}
