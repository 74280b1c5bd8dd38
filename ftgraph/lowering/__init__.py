"""From a graph to a System, and rewrites of a System."""
