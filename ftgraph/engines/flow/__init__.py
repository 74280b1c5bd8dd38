"""The distribution of the maximum flow through a network whose capacities are random."""
