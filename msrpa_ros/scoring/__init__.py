"""Judging a run: the tracking error, the robots, and the verdict."""
