"""Scenarios, and the graphs and tables that they name: reading, validating and saving."""
