def without_times(value):
    """A results.json without the entries that differ from run to run."""
    if not isinstance(value, dict):
        return value
    return {k: without_times(v) for k, v in value.items() if k not in ("run_time", "cpu_seconds")}
