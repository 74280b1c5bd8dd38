"""Questions that need many solves: sweeps, uncertainty, optimisation and fitting."""
