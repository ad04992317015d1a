"""The code that a verdict rests on. Keep it small, and change it with care.

The algebra takes 1/0 to be 0. Every node then has a value, sign(x) is exactly x/|x|, and what the
graph folds stays true. Only `d * (1/d) = 1` needs d to be nonzero. It is used only where `thin.py`
shows that d vanishes on a thin set, and each use is listed. Whether the claim, as its author wrote
it, is defined at all is a question of its own, which `domain.py` asks.
"""

from ...graph.nodes import Node


class Undecided(Exception):
    """Why there is no proof. `branch` holds the cases under which it failed, for the search."""

    def __init__(self, reason: str) -> None:
        super().__init__(reason)
        self.branch: list[Node] = []
