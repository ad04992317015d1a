"""One run, and how its requirements are judged."""
