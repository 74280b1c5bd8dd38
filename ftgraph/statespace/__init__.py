"""A System as states and transitions."""
