"""Splitting a System into independent modules, and solving each."""
