"""Readers of tables of text, and of the positions and paths that users keep in tables."""
