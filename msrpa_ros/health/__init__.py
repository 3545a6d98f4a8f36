"""The monitor's live judgement of how each agent and robot is doing."""
