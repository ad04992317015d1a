"""The code that a verdict rests on. Keep it small, and change it with care."""


class Undecided(Exception):
    """Why there is no proof."""
