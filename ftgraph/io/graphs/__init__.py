"""Graph files: DOT and GraphML. Both hold the nodes and edges of the JSON format, with flat attributes."""
