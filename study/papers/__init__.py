"""Each paper's experiments, flown again and set beside what it printed."""
