"""The code that the nodes share: their base classes, executor, messages, TF and stop commands."""
