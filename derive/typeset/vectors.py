"""Finds the vectors again in expressions that SymPy holds entry by entry."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import pairwise, product
from typing import Any

import numpy as np
import sympy as sp

from .products import MOST_FACTORS, Kind, Tree, fit, sample

Index = tuple[int, ...]
_MOST_TERMS = 3000


@dataclass(eq=False)
class Tensor:
    """A named vector or matrix. `name` is for the printer to read, and `age` orders factors."""

    name: Any
    entries: dict[Index, Any]
    age: int = 0

    @cached_property
    def kind(self) -> Kind:
        size = tuple(1 + max(index) for index in zip(*self.entries, strict=True))
        is_square = len(size) == 2 and size[0] == size[1]
        return size, is_square and all(x == self.entries[i[::-1]] for i, x in self.entries.items())


@dataclass
class Sum:
    """A scalar or a vector, as products of tensors and what is left."""

    products: dict[Tree, Any] = field(default_factory=lambda: defaultdict(int))  # to coefficients
    indexed: Any = 0  # an entry that stands for all, or a term that is summed over the indices
    rest: list[Any] = field(default_factory=list)  # entry by entry
    moving: dict[Any, tuple[Tensor, Index]] = field(default_factory=dict)  # in `indexed`


class _TooLong(Exception):
    pass


def recognised(entries: Sequence[Any], tensors: Iterable[Tensor]) -> Sum:
    """Each of the tensors' entries must be a symbol of its own."""
    present = set().union(*(entry.free_symbols for entry in entries))
    places: dict[Any, tuple[Tensor, Index]] = {}
    for tensor in tensors:
        own = set(tensor.entries.values())
        if own <= present and own.isdisjoint(places):
            places |= {x: (tensor, index) for index, x in reversed(tensor.entries.items())}
    return _Recogniser(places).sum_of(entries) if places else Sum(rest=list(entries))


class _Recogniser:
    def __init__(self, places: dict[Any, tuple[Tensor, Index]]) -> None:
        self._places = places
        self._next = {
            x: tensor.entries[tuple((i + 1) % n for i, n in zip(at, tensor.kind[0], strict=True))]
            for x, (tensor, at) in places.items()
        }

    def sum_of(self, entries: Sequence[Any]) -> Sum:
        found = Sum(rest=[sp.S.Zero] * len(entries), moving=self._places)
        groups: dict[Any, list[Counter[Any]]] = defaultdict(lambda: [Counter() for _ in entries])
        origins: dict[Any, set[tuple[int, Any]]] = defaultdict(set)
        for i, entry in enumerate(entries):
            for term in sp.Add.make_args(entry):
                try:
                    expanded = self._expanded(term)
                except _TooLong:
                    found.rest[i] += term
                    continue
                for (scalar, factors), number in expanded.items():
                    tensors = sorted((self._places[x][0] for x in factors), key=_youngest_first)
                    groups[scalar, *tensors][i][factors] += number
                    origins[scalar, *tensors].add((i, term))
        fits = {key: self._fit(key[1:], groups[key]) for key in groups}
        if failed := {origin for key in fits if fits[key] is None for origin in origins[key]}:
            # A term that has no such form stays as it was written, and the rest is tried again.
            kept = [sp.Add(*(term for j, term in failed if j == i)) for i in range(len(entries))]
            others = [a - b - c for a, b, c in zip(entries, kept, found.rest, strict=True)]
            inner = self.sum_of(others)
            found.products = inner.products
            found.rest = [a + b + c for a, b, c in zip(found.rest, kept, inner.rest, strict=True)]
            found.indexed = inner.indexed
        else:
            for (scalar, *_), terms in fits.items():
                for weight, tree in terms or ():
                    found.products[tree] += scalar * sp.Rational(*weight.as_integer_ratio())
        self._index(found)
        return found

    def _shifted(self, expression: Any) -> Any:
        return expression.xreplace(self._next)

    def _expanded(self, e: Any) -> Counter[Any]:
        """By a scalar factor and the entries that it multiplies. A scalar stays as it is."""
        if e in self._places:
            return Counter({(sp.S.One, (e,)): 1})
        if e.is_Rational:
            return Counter({(sp.S.One, ()): e})
        is_a_product = e.is_Mul or (e.is_Pow and e.exp.is_Integer and 0 < e.exp <= MOST_FACTORS)
        if not e.is_Mul and (e.free_symbols.isdisjoint(self._places) or self._shifted(e) == e):
            return Counter({(e, ()): 1})
        total: Counter[Any] = Counter()
        if e.is_Add:
            for arg in e.args:
                total.update(self._expanded(arg))
            return total
        if not is_a_product:
            raise _TooLong
        total[sp.S.One, ()] = 1
        for factor in map(self._expanded, e.args if e.is_Mul else [e.base] * int(e.exp)):
            if len(total) * len(factor) > _MOST_TERMS:
                raise _TooLong
            pairs, total = product(total.items(), factor.items()), Counter()
            for ((a, first), x), ((b, second), y) in pairs:
                total[a * b, tuple(sorted(first + second, key=id))] += x * y
        return total

    def _fit(self, tensors: Sequence[Tensor], entries: list[Counter[Any]]) -> list[Any] | None:
        if not any(x for entry in entries for x in entry.values()):
            return []
        if not tensors:
            return [(Fraction(str(entries[0][()])), None)] if len(entries) == 1 else None
        if len(tensors) > MOST_FACTORS:
            return None
        distinct = list(dict.fromkeys(tensors))
        kinds = tuple(each.kind for each in distinct)

        def value(x: Any) -> np.ndarray:
            tensor, index = self._places[x]
            return np.moveaxis(sample(distinct.index(tensor), tensor.kind), 0, -1)[index]

        zero = 0 * value(next(iter(tensors[0].entries.values())))
        columns = [
            sum((float(c) * np.prod([*map(value, xs)], axis=0) for xs, c in entry.items()), zero)
            for entry in entries
        ]
        values = columns[0] if len(columns) == 1 else np.column_stack(columns)
        terms = fit(tuple(map(distinct.index, tensors)), kinds, values)
        return terms and [(weight, mapped(tree, distinct.__getitem__)) for weight, tree in terms]

    def _index(self, found: Sum) -> None:
        """What is left may be the same for each index."""
        rest = found.rest
        sizes = {
            self._places[x][0].kind[0] for e in rest for x in e.free_symbols & self._places.keys()
        }
        if any(len(set(size)) > 1 for size in sizes):
            return  # its rows and its columns cannot share an index
        if len(rest) > 1:
            if rest[0] != 0 and all(self._shifted(a) == b for a, b in pairwise(rest)):
                found.indexed, found.rest = found.indexed + rest[0], [sp.S.Zero] * len(rest)
            return
        terms = set(sp.Add.make_args(rest[0]))
        for term in sorted(terms, key=self._lowest_indices):
            orbit = [term]
            while (following := self._shifted(orbit[-1])) != term and following in terms:
                orbit.append(following)
            if term in terms and following == term and len(orbit) > 1:
                terms -= set(orbit)
                found.indexed += term
        found.rest = [sp.Add(*terms)]

    def _lowest_indices(self, term: Any) -> tuple[int, str]:
        return sum(sum(self._places[x][1]) for x in term.free_symbols & self._places.keys()), str(
            term
        )


def mapped(tree: Tree, leaf: Callable[[Any], Any]) -> Tree:
    return (
        (tree[0], *(mapped(x, leaf) for x in tree[1:])) if isinstance(tree, tuple) else leaf(tree)
    )


def _youngest_first(tensor: Tensor) -> tuple[int, int]:
    return -tensor.age, id(tensor)
