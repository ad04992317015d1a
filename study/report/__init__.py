"""Figures, and a run's folder. Results reach it only through `base/upward.py`."""
