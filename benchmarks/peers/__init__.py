"""Other solvers of the same scheme, run on the same cases. Neither is a dependency."""
