"""Named signals: the bridge between an author's SymPy and the graph."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from .algebra import Matrix, upper_triangle
from .calculus import Derivative
from .errors import LawError, calling_line
from .graph import Graph, Node, exact_value, walk
from .lower import Lowering
from .quantities import (
    Element,
    Name,
    Quantity,
    Role,
    Shape,
    describe,
    dimensions_of,
    put_together,
    take_apart,
)


class Workspace:
    """Everything named so far. Authors reach it through `Model`; the emitter and prover read it."""

    def __init__(self) -> None:
        self.graph = Graph()
        self.quantities: dict[str, Quantity] = {}
        self.symbols: dict[Any, Node] = {}
        self.lowering = Lowering(self.graph, self.symbols)
        self.derivatives: dict[Any, Any] = {}  # a symbol for an unnamed rate -> of what
        self._labels: set[str] = set()
        self._faces: dict[Node, Any] = {}
        self._rate_quantities: dict[Quantity, Quantity] = {}
        self._promised_rates: dict[Node, Node] = {}
        self._in_time = self._time_derivative(self._rate_quantities)

    def declare(self, name: str, shape: Shape, role: Role, **details: Any) -> Any:
        """A free quantity."""
        quantity = self._register(Quantity(name, shape, role, **details))
        quantity.nodes = [
            self.graph.variable(quantity.element(position), role.stage)
            for position in range(len(quantity.labels))
        ]
        return self.value_of(quantity)

    def let(self, name: str, value: Any, numbered: bool = False, **details: Any) -> Any:
        shape, entries = take_apart(value, numbered)
        definitions = [self.lowering.number(entry) for entry in entries]
        quantity = self._register(Quantity(name, shape, Role.SIGNAL, written=value, **details))
        quantity.nodes = [
            self.graph.signal(quantity.element(position), definition)
            for position, definition in enumerate(definitions)
        ]
        return self.value_of(quantity)

    def promise(self, name: str, shape: Shape, **details: Any) -> Quantity:
        """A signal that `fulfil` defines later."""
        quantity = self._register(Quantity(name, shape, Role.SIGNAL, **details))
        positions = range(len(quantity.labels))
        quantity.nodes = [self.graph.promise(quantity.element(position)) for position in positions]
        return quantity

    def fulfil(self, quantity: Quantity, value: Any) -> None:
        if quantity.written is not None:
            raise LawError(f"{quantity.name} is given already")
        definitions = self.nodes(value, quantity.shape, quantity.name)
        for node, definition in zip(quantity.nodes, definitions, strict=True):
            node.args = (definition,)
        quantity.written, quantity.where = value, calling_line()

    def promise_rate(self, quantity: Quantity, **details: Any) -> Quantity:
        """Name the rate of a quantity now, in place of what the chain rule would give."""
        rate = self.promise(f"{quantity.name}_dot", quantity.shape, rate_of=quantity, **details)
        self._in_time.known.update(zip(quantity.nodes, rate.nodes, strict=True))
        self._rate_quantities[quantity] = rate
        return rate

    def declare_rate(self, name: str, rate: Any) -> None:
        self.fulfil(self.promise_rate(self.quantities[name]), rate)

    def settle(self) -> None:
        """Differentiate the signals whose rates were asked for before they were defined."""
        while self._promised_rates:
            signal, rate = self._promised_rates.popitem()
            rate.args = (self._in_time(signal.args[0]),)
        self._complete(self._in_time, self._rate_quantities)

    def nodes(self, value: Any, shape: Shape | None = None, what: str = "") -> list[Node]:
        """Lower a value, which must have the given shape if there is one."""
        found, entries = take_apart(value)
        if shape is not None and dimensions_of(found) != dimensions_of(shape):
            raise LawError(f"{what} must be {describe(shape)}, not {describe(found)}")
        return [self.lowering.number(entry) for entry in entries]

    def value_of(self, quantity: Quantity) -> Any:
        return put_together(quantity.shape, [self._face(node) for node in quantity.nodes])

    def quantity_of(self, value: Any) -> Quantity | None:
        """The first quantity that this value is the whole of."""
        nodes = self.nodes(value)
        return next((each for each in self.quantities.values() if each.nodes == nodes), None)

    def ddt(self, value: Any, along: Mapping[Any, Any] | None = None) -> Any:
        derivative, named = self._in_time, self._rate_quantities
        nodes = self.nodes(value)
        if along:
            named = {}
            derivative = self._along(along, nodes, named)
        rates = [derivative(node) for node in nodes]
        self._complete(derivative, named)
        shape, entries = take_apart(value)
        faces = [self._face(rate) for rate in rates]
        for face, entry, rate in zip(faces, entries, rates, strict=True):
            if face.is_Symbol and not isinstance(rate.value, Element):
                self.derivatives.setdefault(face, entry)
        return put_together(shape, faces)

    def rate_of(self, node: Node) -> Node:
        rate = self._in_time(node)
        self._complete(self._in_time, self._rate_quantities)
        return rate

    def rates_of(self, variable: Node) -> list[Node]:
        """Those of an input's rates that have been asked for so far: the first, the second..."""
        rate = self._in_time.known.get(variable)
        return [rate, *self.rates_of(rate)] if rate else []

    def jacobian(self, value: Any, by: Any) -> Matrix:
        columns = self._partials(self.nodes(value), self._unknowns(by))
        return self._matrix_of(columns, len(self.nodes(value)))

    def regressor(self, value: Any, unknowns: Any) -> Matrix:
        nodes, parameters = self.nodes(value), self._unknowns(unknowns)
        columns = self._partials(nodes, parameters)
        used = set(walk(entry for column in columns for entry in column))
        if nonlinear := [str(node.value) for node in parameters if node in used]:
            raise LawError(f"the expression is not linear in {', '.join(nonlinear)}")
        for node in walk(nodes):
            if node.op in ("lt", "le", "eq", "sign", "floor") and set(walk([node])) & {*parameters}:
                raise LawError("the expression is not linear in the unknowns: it switches on them")
        rest = self.graph.rebuild(nodes, dict.fromkeys(parameters, self.graph.zero))
        if any(rest[node] is not self.graph.zero for node in nodes):
            raise LawError("the expression has a term without any of the unknowns; leave it out")
        return self._matrix_of(columns, len(nodes))

    def _register(self, quantity: Quantity) -> Quantity:
        if not isinstance(quantity.name, str) or not quantity.name.strip():
            raise LawError(f"a name must be text, not {quantity.name!r}")
        labels = {quantity.name, *quantity.labels}
        if taken := labels & self._labels:
            raise LawError(f"the name {min(taken)} is taken already; choose another")
        self._labels |= labels
        self.quantities[quantity.name] = quantity
        return quantity

    def _face(self, node: Node) -> Any:
        """The SymPy value that stands for a node."""
        if (number := exact_value(node)) is not None:
            return sp.Rational(number.numerator, number.denominator)
        if node.op == "neg":
            return -self._face(node.args[0])
        if node not in self._faces:
            named = isinstance(node.value, Element)
            sign = node.value.sign if named else ""
            text = str(node.value) if named else f"<{len(self._faces)}>"
            self._faces[node] = Name(text, **{sign or "real": True})
            self.symbols[self._faces[node]] = node
        return self._faces[node]

    def _matrix_of(self, columns: list[list[Node]], rows: int) -> Matrix:
        return sp.ImmutableMatrix(rows, len(columns), lambda i, j: self._face(columns[j][i]))

    def _unknowns(self, value: Any) -> list[Node]:
        if isinstance(value, (list, tuple)):
            return [node for part in value for node in self._unknowns(part)]
        shape, entries = take_apart(value)
        nodes = self.nodes(upper_triangle(value) if shape == "symmetric" else value)
        if any(node.op not in ("variable", "signal") for node in nodes):
            raise LawError(f"can differentiate only by named quantities, not by {entries}")
        return nodes

    def _partials(self, nodes: list[Node], parameters: list[Node]) -> list[list[Node]]:
        zero, one = self.graph.zero, self.graph.one
        columns = []
        for parameter in parameters:
            partial = Derivative(self.graph, lambda free: zero)
            partial.known.update({each: one if each is parameter else zero for each in parameters})
            columns.append([partial(node) for node in nodes])
        return columns

    def _time_derivative(self, named: dict[Quantity, Quantity]) -> Derivative:
        def rename(signal: Node, rate: Node) -> Node:
            element = self._rate_element(signal.value, named)
            return self.graph.signal(element, rate)

        return Derivative(self.graph, self._rate_of_free, rename)

    def _along(
        self, along: Mapping[Any, Any], roots: list[Node], named: dict[Quantity, Quantity]
    ) -> Derivative:
        """A time derivative in which some rates are replaced. All else keeps its usual rate."""
        derivative = self._time_derivative(named)
        for moving, rate in along.items():
            rates = self.nodes(rate, take_apart(moving)[0], "a rate in `along`")
            derivative.known.update(zip(self.nodes(moving), rates, strict=True))
        affected = set(derivative.known)
        for node in walk(roots):
            if affected.intersection(node.args):
                affected.add(node)
            elif node not in affected:
                derivative.known[node] = self._in_time(node)
        self._complete(self._in_time, self._rate_quantities)
        return derivative

    def _rate_of_free(self, node: Node) -> Node:
        quantity = node.value.quantity
        if quantity.role in (Role.PARAMETER, Role.UNKNOWN):
            return self.graph.zero
        if quantity.source == "t":
            return self.graph.one
        element = self._rate_element(node.value, self._rate_quantities)
        if node.op == "variable":
            return self.graph.variable(element, quantity.role.stage)
        return self._promised_rates.setdefault(node, self.graph.promise(element))

    def _rate_element(self, element: Element, named: dict[Quantity, Quantity]) -> Element:
        of = element.quantity
        if of not in named:
            name = f"{of.name[:-3]}ddot" if of.order == 1 else f"{of.name}_dot"
            rate = Quantity(name, of.shape, of.role, per_second(of.unit), f"rate of {of.name}")
            rate.source, rate.order, rate.secret = of.source, of.order + 1, of.secret
            rate.rate_of = of
            while {rate.name, *rate.labels} & self._labels:
                rate.name += "_"
            named[of] = self._register(rate)
        return Element(named[of], element.position)

    def _complete(
        self, derivative: Callable[[Node], Node], named: dict[Quantity, Quantity]
    ) -> None:
        """Give every rate that has been named in part the rest of its entries."""
        while unfinished := [(of, rate) for of, rate in named.items() if not rate.nodes]:
            for of, rate in unfinished:
                rate.nodes = [derivative(node) for node in of.nodes]


def per_second(unit: str) -> str:
    for ending, longer in (("/s", "/s^2"), ("/s^2", "/s^3")):
        if unit.endswith(ending):
            return unit.removesuffix(ending) + longer
    return f"{unit}/s" if unit else ""
