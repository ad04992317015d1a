"""C for a scenario's expressions of time and their derivatives, by the same emitter as laws."""

from typing import Any

from ...derive.emit.names import Scope
from ...derive.emit.statements import Writer, wrap
from ...derive.graph.calculus import Derivative
from ...derive.graph.nodes import Graph, Node, Stage

_OPERATIONS = {"+": "add", "-": "sub", "*": "mul", "**": "pow"}


def statements(inputs: list[tuple[str, int, Any]]) -> list[str]:
    """Fills `now`, for the inputs of a wiring's plan."""
    g = Graph()
    t = g.variable("t", Stage.TIME)
    given = {t: "t"}
    rate = Derivative(g, lambda variable: g.one if variable is t else g.zero)

    def known(text: str, stage: Stage) -> Node:
        node = g.variable(text, stage)
        given[node] = text
        return node

    def slot(index: int) -> Node:
        return known(f"constants->slot[{index}]", Stage.SETUP)

    def build(tree: Any) -> Node:
        match tree:
            case ("t",):
                return t
            case ("slot", index):
                return slot(index)
            case ("power", base, exponent):
                return g.power(build(base), exponent)
            case ("/", a, b):
                return g.mul(build(a), g.inv(build(b)))
            case ("step", x):
                return g.select(g.make("le", g.zero, build(x)), g.one, g.zero)
        return g.make(_OPERATIONS.get(tree[0], tree[0]), *map(build, tree[1:]))

    values = {}
    for place, order, tree in inputs:
        if tree[0] == "spline":
            curve = known(f"real_spline(splines + {tree[1]}, {order}, t)", Stage.TIME)
            values[place] = g.mul(slot(tree[2]), curve)
        else:
            values[place] = build(tree)
            for _ in range(order):
                values[place] = rate(values[place])

    writer = Writer(given, Scope(), values.values())
    lines = writer.compute(values.values()).lines
    for place, node in values.items():
        lines += wrap(f"now->{place} = {writer.expression(node)};", "    ")
    return lines
