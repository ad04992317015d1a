"""The code that a verdict rests on. Keep it small, and change it with care."""

from ...graph import Node


class Undecided(Exception):
    """Why there is no proof. `branch` holds the cases under which it failed, for the search."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.branch: list[Node] = []
