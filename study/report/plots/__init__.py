"""Figures, in degrees and N m."""
