"""Residuals and side conditions, in the author's names."""

import time
from typing import Any

import sympy as sp

from ..graph import Node, exact_value
from ..quantities import Element
from .steering import Steering
from .trusted import Undecided
from .trusted.hypotheses import Setting
from .trusted.proof import Proof
from .trusted.signs import SignRules

_READABLE_TERMS = 12
_READABLE_CHARACTERS = 60
_SECONDS_FOR_A_RESIDUAL = 2
_FORMS: dict[str, Any] = {
    "add": lambda a, b: a + b, "sub": lambda a, b: a - b, "mul": lambda a, b: a * b,
    "neg": lambda a: -a, "inv": lambda a: 1 / a, "sqrt": sp.sqrt, "pow": lambda a, b: a**b,
    "pi": lambda: sp.pi,
}  # fmt: skip


def as_expression(node: Node) -> Any:
    """Down to the nearest names."""
    if isinstance(node.value, Element):
        return sp.Symbol(str(node.value))
    if (number := exact_value(node)) is not None:
        return sp.Rational(*number.as_integer_ratio())
    args = [as_expression(arg) for arg in node.args]
    if node.op == "root":
        return args[0] ** sp.Rational(1, node.value)
    return (_FORMS.get(node.op) or sp.Function(node.op))(*args)


def describe_conditions(proof: Proof) -> list[str]:
    lines = []
    for nodes, words in (
        (proof.nonzero, "nonzero"),
        (proof.nonnegative, "not negative, under a root or a log"),
    ):
        if texts := sorted(set(map(_brief, dict.fromkeys(nodes)))):
            lines.append(f"{words}: {'; '.join(texts)}")
    return lines


def _brief(node: Node) -> str:
    expression = as_expression(node)
    if len(text := str(expression)) <= _READABLE_CHARACTERS:
        return text
    pending, names = [node], set()
    for each in pending:
        if isinstance(each.value, Element):
            names.add(each.value.quantity.name)
        else:
            pending += each.args
    return f"an expression in {', '.join(sorted(names))}"


def short_residual(steering: Steering, setting: Setting) -> str:
    """The shortest form that elimination passes through once every rate is written out."""
    g, steering.deadline = steering.graph, time.thread_time() + _SECONDS_FOR_A_RESIDUAL
    best = None
    try:
        nodes = steering.rewriter.plain(
            [g.sub(*pair) for pair in setting.sides] + setting.conditions
        )
        signs = SignRules(g, nodes[len(setting.sides) :], steering.index)
        differences = steering.rewriter.on_branch(nodes[: len(setting.sides)], signs)
        entry, residual = next(
            (i, d) for i, d in enumerate(differences, 1) if not steering.is_zero(d)
        )
        elimination = steering.elimination(residual, steering.irrelevant(residual))
        rates = [
            i
            for i, node in enumerate(elimination.order)
            if node.op == "signal" and node.value.quantity.rate_of
        ]
        for polynomial in elimination.steps(residual):
            if elimination.cleared_a_denominator:
                break
            if len(polynomial) < (len(best) if best else _READABLE_TERMS + 1):
                degrees = polynomial.degrees()
                best = best if any(degrees[i] > 0 for i in rates) else polynomial
    except (Undecided, StopIteration):
        pass  # a residual is a courtesy; the counterexample stands without it
    if not best:
        return ""
    terms = (
        sp.Rational(int(c.p), int(c.q))
        * sp.Mul(
            *(
                as_expression(node) ** int(n)
                for node, n in zip(elimination.order, powers, strict=False)
                if n
            )
        )
        for powers, c in best.terms()
    )
    return str(sp.factor_terms(sp.Add(*terms))) + (
        f"  (entry {entry})" if len(setting.sides) > 1 else ""
    )
