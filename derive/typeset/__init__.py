"""Signals and claims, for people to read."""
