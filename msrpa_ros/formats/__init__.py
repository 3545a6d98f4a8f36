"""Readers of users' files: text, YAML, tables, graphs, maps and keys. None knows of scenarios."""
