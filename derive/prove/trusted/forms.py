"""Quadratic forms: c x.M x is not negative, for c >= 0 and a positive semidefinite M."""

from itertools import combinations_with_replacement

from ...graph.calculus import Derivative
from ...graph.nodes import Graph, Node, walk
from .algebra import Algebra
from .polynomials import ARITHMETIC, determinant
from .signs import NONNEGATIVE, POSITIVE, SignRules

_UPPER = list(combinations_with_replacement(range(3), 2))
_PAIRS = ((0, 1), (0, 2), (1, 2))


def is_definite_form(algebra: Algebra, signs: SignRules, term: Node, matrix: list[Node]) -> bool:
    """The term is the sum of M_ij X_ij, where X has rank one and no negative diagonal entry."""
    g = algebra.graph
    M = {(i, j): matrix[3 * i + j] for i, j in _UPPER}
    if not _is_semidefinite(g, signs, M):
        return False
    share = {(i, j): g.const(1 if i == j else 2) for i, j in _UPPER}
    X = {ij: g.mul(g.inv(share[ij]), _coefficient(g, term, M[ij], matrix)) for ij in _UPPER}
    zeros = [
        g.sub(term, g.sum(g.product([share[ij], M[ij], X[ij]]) for ij in _UPPER)),
        g.sub(g.mul(X[0, 0], X[1, 2]), g.mul(X[0, 1], X[0, 2])),
        *(_minor(g, X, i, j) for i, j in _PAIRS),
    ]
    return all(signs.of(X[i, i]) <= NONNEGATIVE for i in range(3)) and all(
        map(algebra.is_zero, zeros)
    )


def _is_semidefinite(g: Graph, signs: SignRules, M: dict[tuple[int, int], Node]) -> bool:
    whole = determinant(g, *M.values())
    if all(signs.of(minor) == POSITIVE for minor in (M[0, 0], _minor(g, M, 0, 1), whole)):
        return True
    principal = [*(M[i, i] for i in range(3)), *(_minor(g, M, i, j) for i, j in _PAIRS), whole]
    return all(signs.of(minor) <= NONNEGATIVE for minor in principal)


def _minor(g: Graph, M: dict[tuple[int, int], Node], i: int, j: int) -> Node:
    return g.sub(g.mul(M[i, i], M[j, j]), g.mul(M[i, j], M[i, j]))


def _coefficient(g: Graph, term: Node, entry: Node, matrix: list[Node]) -> Node:
    """A guess, made of the term's own parts: its slope by the entry, through names alone."""
    slope = Derivative(g, lambda free: g.zero)
    functions = [node for node in walk([term]) if node.op not in {*ARITHMETIC, "signal"}]
    slope.known |= dict.fromkeys(functions + matrix, g.zero) | {entry: g.one}
    return slope(term)
