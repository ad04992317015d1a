"""The papers' experiments, as scenario files."""
