"""Result types and their tables."""
