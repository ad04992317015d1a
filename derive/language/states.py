"""States, whose rates are given after they are declared."""

from dataclasses import dataclass
from typing import Any

from ..graph.errors import LawError
from ..graph.nodes import Node
from ..graph.quantities import Quantity
from ..graph.workspace import Workspace


@dataclass(frozen=True)
class State:
    quantity: Quantity
    rate: Quantity
    initial: list[Node]
    flow: list[Node]  # its rate as it is felt: a run keeps a quaternion at unit length


def as_a_state(workspace: Workspace, quantity: Quantity, initial: list[Node]) -> State:
    rate = workspace.promise_rate(quantity)
    flow = [workspace.graph.promise() for _ in rate.nodes] if quantity.unit_norm else rate.nodes
    workspace.derivatives.give_rates(quantity, rate, flow)
    return State(quantity, rate, initial, flow)


def set_rate(workspace: Workspace, states: list[State], value: Any, rate: Any) -> None:
    nodes = workspace.nodes(value)
    state = next((each for each in states if each.quantity.nodes == nodes), None)
    if state is None:
        raise LawError(f"set_rate takes a whole state, as it was returned, not {value}")
    workspace.fulfil(state.rate, rate)
    if state.quantity.unit_norm:
        _keep_to_the_sphere(workspace, state, getattr(rate, "tangent_to", None) == value)


def require_rates(states: list[State], author: str) -> None:
    """`author` is what the function calls its argument."""
    for state in states:
        if state.rate.written is None:
            name = state.quantity.name
            cure = f"call {author}.set_rate({name}, ...)"
            raise LawError(f"the state {name} has no rate; {cure}", state.quantity.where)


def _keep_to_the_sphere(workspace: Workspace, state: State, is_tangent: bool) -> None:
    """A run normalises the state after each step, which takes the outward part off its rate."""
    g, flow = workspace.graph, state.rate.nodes
    if not is_tangent:
        pairs = list(zip(state.quantity.nodes, flow, strict=True))
        outward = g.sum(g.mul(*pair) for pair in pairs)
        flow = [g.sub(rate, g.mul(outward, part)) for part, rate in pairs]
    for promise, node in zip(state.flow, flow, strict=True):
        promise.args = (node,)
    workspace.derivatives.give_rates(state.quantity, state.rate, flow)
