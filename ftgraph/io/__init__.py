"""Reading and writing model files."""

from ftgraph.io.formats import apply_data, read, read_event_trees, write

__all__ = ["apply_data", "read", "read_event_trees", "write"]
