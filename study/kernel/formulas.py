"""C for a scenario's expressions and their derivatives, by the same emitter as laws."""

from typing import Any

from ...derive.emit.names import Scope
from ...derive.emit.statements import Writer, wrap
from ...derive.graph.calculus import Derivative
from ...derive.graph.nodes import Graph, Node, Stage, walk

_OPERATIONS = {"+": "add", "-": "sub", "*": "mul", "**": "pow"}


def statements(formulas: list[tuple[str, int, Any]]) -> list[str]:
    """Assigns to each place its tree's derivative of some order. See `Wiring._tree`."""
    g = Graph()
    t = g.variable("t", Stage.TIME)
    given = {t: "t"}
    splines: dict[Node, tuple[int, int]] = {}

    def known(text: str, stage: Stage) -> Node:
        node = g.variable(text, stage)
        given[node] = text
        return node

    def spline(index: int, order: int) -> Node:
        node = known(f"real_spline(splines + {index}, {order}, t)", Stage.TIME)
        splines[node] = index, order
        return node

    def rate_of(variable: Node) -> Node:
        if variable in splines:
            return spline(splines[variable][0], splines[variable][1] + 1)
        return g.one if variable is t else g.zero

    def build(tree: Any) -> Node:
        match tree:
            case ("t",):
                return t
            case ("slot", index):
                return known(f"constants->slot[{index}]", Stage.SETUP)
            case ("spline", index, scale):
                return g.mul(build(("slot", scale)), spline(index, 0))
            case ("recorded", place):
                return known(place, Stage.STATE)
            case ("rate", x):
                return rate(build(x))
            case ("power", base, exponent):
                return g.power(build(base), exponent)
            case ("/", a, b):
                return g.mul(build(a), g.inv(build(b)))
            case ("step", x):
                return g.select(g.make("le", g.zero, build(x)), g.one, g.zero)
        return g.make(_OPERATIONS.get(tree[0], tree[0]), *map(build, tree[1:]))

    rate, values = Derivative(g, rate_of), {}
    for place, order, tree in formulas:
        values[place] = build(tree)
        for _ in range(order):
            values[place] = rate(values[place])

    # Each is read once, since the compiler cannot tell that a spline's search repeats.
    scope, used = Scope(), set(walk(values.values()))
    lines = []
    for node in (each for each in splines if each in used):
        lines.append(f"    const real {(name := scope.claim('curve'))} = {given[node]};")
        given[node] = name
    writer = Writer(given, scope, values.values())
    lines += writer.compute(values.values()).lines
    for place, node in values.items():
        lines += wrap(f"{place} = {writer.expression(node)};", "    ")
    return lines
