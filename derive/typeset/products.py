"""Which dot, cross and matrix products a polynomial in the entries of some vectors is.

Every way to multiply them is evaluated at random points, and the fewest that fit are taken. This
only chooses how something is shown.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from itertools import combinations
from typing import Any

import numpy as np

Tree = Any  # a factor's number, or an operation with its operands
Kind = tuple[tuple[int, ...], bool]  # dimensions, and whether it is symmetric
MOST_FACTORS = 5
_POINTS, _MOST_TERMS = 40, 4


@dataclass(frozen=True)
class Product:
    tree: Tree
    values: np.ndarray  # [point], or [point][entry]


@cache
def sample(number: int, kind: Kind) -> np.ndarray:
    """Values of the factor with that number, with the points first."""
    values = np.random.default_rng(number).normal(size=(_POINTS, *kind[0]))
    return values + values.transpose(0, 2, 1) if kind[1] else values


def fit(
    factors: tuple[int, ...], kinds: tuple[Kind, ...], values: np.ndarray
) -> list[tuple[Fraction, Tree]] | None:
    """`factors` are numbers into `kinds`, and may repeat. `values` are at their samples."""
    candidates = [x for x in _products(factors, kinds) if x.values.shape == values.shape]
    if not candidates:
        return None
    table, target = np.column_stack([x.values.ravel() for x in candidates]), values.ravel()
    for chosen in _choices(table, target):
        weights = np.linalg.lstsq(table[:, chosen], target)[0]
        if np.allclose(table[:, chosen] @ weights, target, rtol=0, atol=1e-9 * abs(target).max()):
            exact = [Fraction(weight).limit_denominator(10**6) for weight in weights]
            return [(x, candidates[i].tree) for x, i in zip(exact, chosen, strict=True) if x]
    return None


def _choices(table: np.ndarray, target: np.ndarray) -> Iterator[list[int]]:
    """The best one, the best pair, and then more, greedily."""
    columns = table / np.linalg.norm(table, axis=0)
    along, overlap = target @ columns, columns.T @ columns
    yield [int(np.argmax(np.round(abs(along) / np.linalg.norm(target), 9)))]
    apart = 1 - overlap**2
    share = along[:, None] ** 2 + along**2 - 2 * overlap * np.outer(along, along)
    gain = np.where(apart > 1e-9, share / np.maximum(apart, 1e-9), 0) / (target @ target)
    chosen = [int(i) for i in np.unravel_index(np.argmax(np.round(gain, 9)), gain.shape)]
    while len(chosen) <= _MOST_TERMS:
        yield chosen
        basis = np.linalg.qr(columns[:, chosen])[0]
        fresh = columns - basis @ (basis.T @ columns)
        scores = abs(target @ fresh) / (np.linalg.norm(fresh, axis=0) + 1e-7)
        chosen = [*chosen, int(np.argmax(scores))]


@cache
def _products(factors: tuple[int, ...], kinds: tuple[Kind, ...]) -> list[Product]:
    """The scalars and vectors that use each factor once, none a multiple of another."""
    found: dict[bytes, Product] = {}
    for product in _ways(factors, kinds):
        first = product.values.flat[0]
        if abs(first) > 1e-9:
            found.setdefault(np.round(product.values[:2] / first, 7).tobytes(), product)
    return list(found.values())


def _ways(factors: tuple[int, ...], kinds: tuple[Kind, ...]) -> Iterator[Product]:
    if len(factors) == 1 and len(kinds[factors[0]][0]) == 1:
        yield Product(factors[0], sample(factors[0], kinds[factors[0]]))
    for left, right in _splits(factors):
        for b in _products(right, kinds):
            if len(left) == 1 and len(kinds[left[0]][0]) == 2 and b.values.ndim == 2:
                M = sample(left[0], kinds[left[0]])
                for op, matrix in (("apply", M), ("transposed", M.transpose(0, 2, 1))):
                    if matrix.shape[2] == b.values.shape[1]:
                        yield Product(
                            (op, left[0], b.tree), np.einsum("pij,pj->pi", matrix, b.values)
                        )
            for a in _products(left, kinds):
                yield from _of_two(a, b)


def _of_two(a: Product, b: Product) -> Iterator[Product]:
    x, y = a.values, b.values
    if x.ndim == 1:
        yield Product(("scale", a.tree, b.tree), (x * y.T).T)
    elif x.shape == y.shape:
        yield Product(("dot", a.tree, b.tree), (x * y).sum(axis=1))
        if x.shape[1] == 3:
            yield Product(("cross", a.tree, b.tree), np.cross(x, y))
        elif not isinstance(a.tree, tuple) and not isinstance(b.tree, tuple):
            yield Product(("each_by", a.tree, b.tree), x * y)  # as one for each actuator is


def _splits(factors: Sequence[int]) -> list[tuple[tuple[int, ...], tuple[int, ...]]]:
    places = range(len(factors))
    pairs = (
        (tuple(factors[i] for i in part), tuple(factors[i] for i in places if i not in part))
        for size in range(1, len(factors))
        for part in combinations(places, size)
    )
    return list(dict.fromkeys(pairs))
