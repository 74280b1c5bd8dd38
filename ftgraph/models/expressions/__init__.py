"""Arithmetic over a model's parameters and the time."""
