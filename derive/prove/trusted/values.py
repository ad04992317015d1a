"""The values that hypotheses give. All of them are assumed, so two for one name are equal."""

from collections.abc import Iterable

from ...graph.calculus import Derivative
from ...graph.derivatives import Derivatives
from ...graph.errors import LawError
from ...graph.nodes import Graph, Node, Stage, exact_value, walk
from ...graph.quantities import Role
from ...language.claims import Equation
from . import Undecided
from .polynomials import indeterminates_of

_HIGHEST_RATE = 12


def with_rates(derivatives: Derivatives, given: list[Equation], used: list[Node]) -> list[Equation]:
    """An input has its value at all times, so it has that value's rates too, as far as `used`."""
    equations = list(given)
    waiting = [each for each in given if is_input(each.variable)]
    present = set(walk([*used, *(each.value for each in given)]))
    for _ in range(_HIGHEST_RATE):
        due = [e for e in waiting if present.intersection(derivatives.known_rates(e.variable))]
        if not due:
            return equations
        try:
            rates = [Equation(*(derivatives.rates([x])[0] for x in each)) for each in due]
        except LawError as error:
            raise Undecided(f"a hypothesis gives an input a value, and we {error}") from None
        equations += rates
        waiting = [each for each in waiting if each not in due] + rates
        present.update(walk(each.value for each in rates))
    raise Undecided("the hypotheses give an input a value that depends on its own rates")


def is_input(variable: Node) -> bool:
    quantity = variable.value.quantity
    return (quantity.role is Role.INPUT and quantity.source != "t") or quantity.varies


def follows_its_value(variable: Node) -> bool:
    return is_input(variable) or variable.value.quantity.is_sensed


def is_steady(equation: Equation) -> bool:
    """Whether it holds at all times. A state only passes through its value."""
    variable, value = equation
    stays = variable.stage <= Stage.SETUP or variable.value.quantity.held
    return follows_its_value(variable) or (stays and value.stage <= Stage.SETUP)


def solve(g: Graph, equations: Iterable[Equation]) -> tuple[dict[Node, Node], list[Node]]:
    """Values in terms of the variables that have none, and the equations that gave no value."""
    values: dict[Node, Node] = {}
    unsolved = []
    for equation in equations:
        twin = g.rebuild(equation, values)
        left, right = twin[equation.variable], twin[equation.value]
        if left is right:
            continue
        if found := _isolated(g, left, right):
            twin = g.rebuild(values.values(), dict([found]))
            values = {variable: twin[value] for variable, value in values.items()} | dict([found])
        else:
            unsolved.append(g.make("eq", left, right))
    return values, unsolved


def _isolated(g: Graph, left: Node, right: Node) -> Equation | None:
    """The equation solved for a variable that stands in it times a number, and in no other way."""
    if left.op == "variable" and left not in walk([right]):
        return Equation(left, right)
    difference = g.sub(left, right)
    parts = indeterminates_of(difference)
    inside = set(walk(arg for part in parts for arg in part.args))
    for variable in (part for part in parts if part.op == "variable" and part not in inside):
        slope = Derivative(g, lambda free: g.zero)
        slope.known |= dict.fromkeys(parts, g.zero) | {variable: g.one}
        if factor := exact_value(slope(difference)):
            rest = g.rebuild([difference], {variable: g.zero})[difference]
            return Equation(variable, g.mul(g.const(-1 / factor), rest))
    return None


def declared_signs(g: Graph, values: dict[Node, Node]) -> list[Node]:
    """SymPy has relied on a declared sign already, so a given value must have it too."""
    relations = {"positive": "lt", "nonnegative": "le"}
    return [
        g.make(relations[variable.value.sign], g.zero, value)
        for variable, value in values.items()
        if variable.value.sign
    ]


def squared_lengths(g: Graph, values: dict[Node, Node]) -> dict[str, Node]:
    """Of each quaternion that is given a value. It must be shown to be 1."""
    lengths = {}
    for quantity in dict.fromkeys(variable.value.quantity for variable in values):
        if quantity.unit_norm:
            if not values.keys() >= set(quantity.nodes):
                raise Undecided(
                    f"a hypothesis must give the whole of the quaternion {quantity.name}"
                )
            parts = [values[x] for x in quantity.nodes]
            other = parts[0].value.quantity if parts[0].op == "variable" else None
            if not (other and other.unit_norm and other.nodes == parts):
                lengths[quantity.name] = g.sum(g.power(x, 2) for x in parts)
    return lengths
