"""From a scenario to a node's parameters, and from those to the member that it runs."""
