"""The live picture of a swarm, which RViz and the browser both draw."""
