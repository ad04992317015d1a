"""`slewgen linearize`: from a run's state, through exact slopes, to poles and margins."""
