"""A graph's values in NumPy, where a variable may have an array of them."""

from typing import Any

import numpy as np

from .nodes import Node

_NUMPY: dict[str, Any] = {
    "add": np.add, "sub": np.subtract, "mul": np.multiply, "neg": np.negative,
    "inv": np.reciprocal, "min": np.minimum, "max": np.maximum, "select": np.where,
    "lt": np.less, "le": np.less_equal, "eq": np.equal,
    "and": np.logical_and, "or": np.logical_or, "not": np.logical_not,
    "signal": lambda x: x, "fact": lambda x, *_: x,
    "guard": lambda needed, x: np.where(needed, x, 0.5),
    "singular": lambda slope, infinite: np.where(infinite, np.nan, slope),
    "true": lambda: True, "false": lambda: False, "pi": lambda: np.pi, "epsilon": lambda: 2.0**-52,
}  # fmt: skip


def evaluate(nodes: list[Node], values: dict[Node, Any]) -> dict[Node, Any]:
    """Adds the nodes, which are in order, to the variables' `values`."""
    for node in nodes:
        args = [values[arg] for arg in node.args]
        if node.op in ("const", "float"):
            values[node] = np.float64(node.value if node.value < 1e308 else np.inf)
        elif node.op == "root":
            values[node] = args[0] ** (1 / node.value)
        elif node.op == "eigmax":
            matrices = np.stack(
                np.broadcast_arrays(*(args[i] for i in (0, 1, 2, 1, 3, 4, 2, 4, 5))), -1
            )
            finite = np.nan_to_num(matrices, posinf=0, neginf=0)
            values[node] = np.linalg.eigvalsh(finite.reshape(*matrices.shape[:-1], 3, 3))[..., -1]
        elif node.op != "variable":
            values[node] = (_NUMPY.get(node.op) or getattr(np, node.op))(*args)
    return values
