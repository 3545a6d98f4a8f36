"""A run while it lasts: the scene that viewers draw, the diagnostics, and the browser page."""
