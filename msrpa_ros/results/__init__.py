"""Writes the folder of files that a run leaves on disk, and reads it again."""
