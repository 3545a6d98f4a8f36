"""The page that shows a running swarm in a browser."""
