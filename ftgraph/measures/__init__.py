"""Questions about one model: the public functions, their arguments and their checks."""
