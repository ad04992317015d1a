"""What is left of a false identity, in as few of the author's names as we can find."""

import time
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np
import sympy as sp

from ..graph.nodes import Graph, Node, walk
from ..graph.quantities import Element
from ..typeset.expressions import as_expression
from .search import Search
from .steering import Steering
from .trusted import Undecided
from .trusted.hypotheses import Setting
from .trusted.proof import Checker

Form = dict[Node, Fraction]  # monomials, and their coefficients
_READABLE_TERMS = 12
_TERMS_WORTH_KEEPING = 80
_MOST_CANDIDATES = 300
_MOST_PRODUCTS = 40**3
_SECONDS = 2


def short_residual(steering: Steering, setting: Setting) -> str:
    """Left minus right, exactly; or nothing, if no form of it is short."""
    g, count = steering.graph, len(setting.sides)
    steering.deadline = time.thread_time() + _SECONDS
    forms: list[Form] = []
    try:
        checker = Checker(steering, setting.conditions)
        (differences,) = checker.branch([g.sub(*pair) for pair in setting.sides]).groups
        entry, residual = next(
            (i, d) for i, d in enumerate(differences, 1) if not steering.is_zero(d)
        )
        forms.extend(_forms(steering, residual))
        forms.sort(key=len)
        candidates = list(dict.fromkeys(monomial for form in forms for monomial in form))
        if forms:
            guess = _sparsest(_total(g, forms[0]), candidates[:_MOST_CANDIDATES])
        else:  # a denominator was in the way
            guess = _sparsest(residual, _products_of_own_names(g, residual))
        if guess and steering.is_zero(g.sub(residual, _total(g, guess))):
            forms.insert(0, guess)
    except (Undecided, StopIteration):
        pass  # a residual is a courtesy; the counterexample stands without it
    best = min(forms, key=len, default={})
    if not 0 < len(best) <= _READABLE_TERMS:
        return ""
    terms = (
        sp.Rational(*c.as_integer_ratio()) * as_expression(monomial) for monomial, c in best.items()
    )
    return str(sp.factor_terms(sp.Add(*terms))) + (f"  (entry {entry})" if count > 1 else "")


def _total(g: Graph, form: Form) -> Node:
    return g.sum(g.mul(g.const(coefficient), monomial) for monomial, coefficient in form.items())


def _forms(steering: Steering, residual: Node) -> Iterator[Form]:
    """The forms that elimination passes through once the rates and the plant are written out."""
    unwanted: set[Node] = set()
    for node in walk([residual]):
        if _is_machinery(node) or node.op == "inv" or unwanted.intersection(node.args):
            unwanted.add(node)
    folded = steering.irrelevant(residual)
    order = steering.order(residual, folded, first=unwanted)
    elimination = steering.elimination(order, folded)
    machinery = [i for i, node in enumerate(order) if _is_machinery(node)]
    for polynomial in elimination.steps(residual):
        if elimination.cleared_a_denominator:
            return
        if len(polynomial) <= _TERMS_WORTH_KEEPING:
            degrees = polynomial.degrees()
            if all(degrees[i] <= 0 for i in machinery):
                yield {
                    _monomial(steering.graph, order, powers): Fraction(int(c.p), int(c.q))
                    for powers, c in polynomial.terms()
                }


def _products_of_own_names(g: Graph, residual: Node) -> list[Node]:
    """Of up to three of the author's own gains, states and signals, if there are not too many."""
    own = [
        node
        for node in walk([residual])
        if isinstance(node.value, Element) and node.value.quantity.where and not _is_machinery(node)
    ]
    degrees = [n for n in (1, 2, 3) if len(own) ** n <= _MOST_PRODUCTS]
    return [g.product(each) for n in degrees for each in combinations_with_replacement(own, n)]


def _is_machinery(node: Node) -> bool:
    if node.op != "signal":
        return False
    return node.value.quantity.rate_of is not None or node.value.quantity.name.startswith("true_")


def _monomial(g: Graph, order: list[Node], powers: tuple[int, ...]) -> Node:
    return g.product(g.power(node, int(n)) for node, n in zip(order, powers, strict=False) if n)


@np.errstate(all="ignore")
def _sparsest(residual: Node, candidates: list[Node]) -> Form:
    """A guess at a few of the candidates that add up to the residual: greedy least squares."""
    table = Search.samples([residual, *candidates])
    table = table[np.isfinite(table).all(axis=1)]
    if not candidates or len(table) < 2 * _READABLE_TERMS:
        return {}
    table /= np.linalg.norm(table, axis=1, keepdims=True) + 1e-300
    target, columns, chosen = table[:, 0], table[:, 1:], list[int]()
    rest, fresh = target, columns / (np.linalg.norm(columns, axis=0) + 1e-300)
    while len(chosen) < _READABLE_TERMS:
        # Of each column, only what those chosen so far cannot give counts.
        sizes = np.linalg.norm(fresh, axis=0)
        chosen.append(int(np.argmax(np.abs(rest @ fresh) / (sizes + 1e-7))))
        direction = fresh[:, chosen[-1]] / (sizes[chosen[-1]] + 1e-300)
        rest, fresh = (
            rest - direction * (direction @ rest),
            fresh - np.outer(direction, direction @ fresh),
        )
        if np.linalg.norm(rest) < 1e-9 * np.linalg.norm(target):
            weights = np.linalg.lstsq(columns[:, chosen], target)[0]
            exact = (Fraction(weight).limit_denominator(10_000) for weight in weights)
            return {
                candidates[i]: weight for i, weight in zip(chosen, exact, strict=True) if weight
            }
    return {}
