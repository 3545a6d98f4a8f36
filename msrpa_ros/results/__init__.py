"""The folder of files that a run leaves on disk: writing it, and reading it again."""
