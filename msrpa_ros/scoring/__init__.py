"""Scores a run's tracking and its robots, and puts the outcome into words."""
