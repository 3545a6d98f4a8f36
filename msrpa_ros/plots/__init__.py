"""Draws pictures of results with matplotlib, and holds the colours that all views share."""
