"""Text, YAML, tables and graph files as people save them. Nothing here knows of scenarios."""
