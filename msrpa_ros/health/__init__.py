"""The monitor's live judgement of how each agent, each robot and the whole swarm are doing."""
