"""What a law senses of the parts. In flight each is an input, and in a proof the true value."""

from dataclasses import replace
from typing import Any

from ..graph.algebra import Matrix
from ..graph.nodes import Stage
from ..graph.quantities import Quantity, Role, take_apart
from ..graph.workspace import per_second
from ..language.blueprint import Blueprint
from ..language.claims import Equation
from ..plant.equations import is_made_of_states
from ..plant.part import Body
from ..plant.response import Response


class Offers:
    def __init__(
        self, blueprint: Blueprint, body: Body, response: Response, axes: Matrix, command: Matrix
    ) -> None:
        self._blueprint, self._body, self._response, self._axes = blueprint, body, response, axes
        self._workspace, self._command = blueprint.workspace, command
        self._sensed: dict[str, Quantity] = {}

    def sensed(self, name: str) -> Any:
        self._blueprint.reads_parts = True
        if name not in self._sensed:
            self._sensed[name] = self._declare(name)
        return self._workspace.value_of(self._sensed[name])

    def _declare(self, name: str) -> Quantity:
        """Its rate can be sensed too, unless that feels the command or the acceleration."""
        workspace, offer = self._workspace, self._response.offered(name, self._axes)
        shape, _ = take_apart(offer.value, numbered=len(self._body.offers.get(name, ())) > 1)
        last = sensed = self._input(
            name, shape, offer.value, f"offered.{name}", offer.doc, offer.unit
        )
        rate = workspace.ddt(offer.value)
        if is_made_of_states(self._body, rate, self._command):
            doc, unit = f"rate of {name}", per_second(offer.unit)
            last = self._input(f"{name}_dot", shape, rate, sensed.source, doc, unit)
            last.order, last.rate_of = 1, sensed
            workspace.derivatives.give_rates(sensed, last, last.nodes)
            self._blueprint.rates_as_seen.update(last.nodes)
            rate = workspace.ddt(rate)
        unknowable = workspace.promise_rate(last, secret=True)
        workspace.fulfil(unknowable, rate)
        unknowable.where = ""
        self._blueprint.rates_as_seen.update(unknowable.nodes)
        return sensed

    def _input(
        self, name: str, shape: Any, true: Any, source: str, doc: str, unit: str
    ) -> Quantity:
        workspace, sensing = self._workspace, self._blueprint.sensing
        assert sensing is not None
        quantity = workspace.free(
            name, shape, Role.MEASURED, doc=doc, unit=unit, source=source, yields=True
        )
        equations = list(map(Equation, quantity.nodes, workspace.nodes(true)))
        for sensed, value in equations:
            workspace.derivatives.made_of[sensed] = value
            if value.op == "variable" and value.stage is Stage.STATE:
                workspace.derivatives.twins.setdefault(sensed, value)
        text = sensing.source.text.partition(", and what")[0] + ", and what the parts offer"
        self._blueprint.sensing = replace(
            sensing,
            source=replace(sensing.source, text=text),
            equations=(*sensing.equations, *equations),
        )
        return quantity
