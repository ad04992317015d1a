"""Flight C: a law on its own, behind an init and a step function."""
