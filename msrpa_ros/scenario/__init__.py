"""Reads, validates and saves scenarios. A scenario is all the settings of a run.

Start at load.py, which reads the keys in turn, and model.py, which has the result. Each
`read_*.py` reads a group of keys, with the help of `Field` in fields.py.
"""
