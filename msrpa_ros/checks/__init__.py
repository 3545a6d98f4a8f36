"""Judges a scenario before it runs: whether tracking is guaranteed, and what would repair it.

Start at `check`, in guarantee.py. Throughout, an agent's *place* is where its robot should be.
"""
