"""Scenarios: their keys, validation and storage."""
