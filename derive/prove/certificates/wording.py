"""A certificate in words, and as Python to paste."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from ... import lemma
from ...graph.lower import LemmaUse
from ...graph.nodes import Node, unnoted, walk
from ...graph.quantities import Element
from ...graph.workspace import Workspace
from ...typeset.expressions import as_expression
from .generators import Use

Names = Mapping[Element, str]  # what the author's variables call them
_PHRASES = {
    "young": "Young", "cauchy_schwarz": "Cauchy-Schwarz", "triangle": "the triangle inequality",
    "one_norm": "the 1-norm", "entry": "the size of an entry", "power_sum": "the power-sum lemma",
    "absolute": "the size", "frobenius": "the Frobenius norm", "spectral": "the spectral norm",
    "rayleigh": "Rayleigh", "definite": "definiteness", "least": "definiteness",
    "largest": "the largest of several", "smallest": "the least of several",
    "log_cosh": "a bound on log cosh",
    "log": "a bound on log", "exp": "a bound on exp", "sine": "a bound on sin",
    "product": "the size of a product", "root_order": "the order of roots", "stretch": "Rayleigh",
    "atan": "a bound on atan", "tanh": "a bound on tanh",
}  # fmt: skip
_BY_THEMSELVES = ("the largest of several", "the least of several")
_MOST_NAMES = 3


def as_terms(workspace: Workspace, nodes: list[Node], uses: Mapping[Node, Use]) -> list[Any]:
    """As their author would have written them."""

    def operand(x: Any) -> Any:
        if isinstance(x, tuple):
            return sp.Matrix(
                [list(map(operand, row)) if isinstance(row, tuple) else operand(row) for row in x]
            )
        return as_expression(x, workspace.face) if isinstance(x, Node) else sp.sympify(x)

    written = {
        node: getattr(lemma, uses[node].name)(*map(operand, uses[node].operands))
        for node in walk(nodes)
        if node in uses
    }
    return [as_expression(node, workspace.face, written) for node in nodes]


def in_words(
    workspace: Workspace,
    names: Names,
    terms: list[Any],
    squares: Iterable[tuple[Node, Node]] = (),
    hypotheses: Iterable[str] = (),
) -> str:
    """As in "by Young on z and d, and that the disturbance is bounded"."""

    def named(nodes: Iterable[Node]) -> list[str]:
        elements = (x.value for x in map(unnoted, nodes) if isinstance(x.value, Element))
        found = dict.fromkeys(each.quantity for each in elements)
        moving = [each for each in found if each.role != "parameter" or each.dimensions] or found
        return [names.get(each.element(0), each.name) for each in moving]

    def leaves(node: Node) -> list[Node]:
        return (
            [node]
            if isinstance(node.value, Element)
            else [x for arg in node.args for x in leaves(arg)]
        )

    steps: dict[str, dict[str, None]] = {}
    for first, second in squares:
        on = dict.fromkeys(named(leaves(first)) + named(leaves(second)))
        steps.setdefault("Young" if len(on) > 1 else "a square", {})[_listed(on)] = None
    for term in terms:
        for use in sorted(sp.sympify(term).atoms(LemmaUse), key=lambda each: str(each.args[0])):
            phrase = next(x for key, x in _PHRASES.items() if str(use.args[0]).startswith(key))
            symbols = (sorted(x.free_symbols, key=str) for x in use.args[1:])
            on = dict.fromkeys(
                x for each in symbols for x in named(map(workspace.symbols.__getitem__, each))
            )
            steps.setdefault(phrase, {})[
                _listed(on) if len(on) <= _MOST_NAMES and phrase not in _BY_THEMSELVES else ""
            ] = None
    clauses = [_clause(phrase, list(on)) for phrase, on in steps.items()]
    clauses += [f'"{text}"' for text in dict.fromkeys(hypotheses) if text]
    return f"by {_listed(clauses, ', and ') or 'the signs of its terms'}"


def _clause(phrase: str, on: list[str]) -> str:
    """It names what it was used on, unless that is several things."""
    if len(on) > 1 or not on[0]:
        return phrase
    return f"{phrase} {'on' if phrase[0].isupper() or 'inequality' in phrase else 'of'} {on[0]}"


def _listed(items: Iterable[str], last: str = " and ") -> str:
    *others, final = [*items] or [""]
    return f"{', '.join(others)}{last}{final}" if others else final


def as_code(workspace: Workspace, names: Names, terms: list[Any]) -> str:
    printer = _Python(workspace, names)
    return "because=[" + ", ".join(map(printer.doprint, terms)) + "]"


class _Python(StrPrinter):
    def __init__(self, workspace: Workspace, names: Names) -> None:
        super().__init__()
        self._workspace, self._names = workspace, names

    def _print_Symbol(self, symbol: Any) -> str:
        element = unnoted(self._workspace.symbols[symbol]).value
        quantity = element.quantity
        if quantity.shape == "quaternion" and element.position == 3:
            return self._names.get(element, f"m.named({quantity.name!r}).scalar")
        return self._whole(element) + f"[{element.position}]" * bool(quantity.dimensions)

    def _whole(self, element: Element) -> str:
        quantity = element.quantity
        fallback = f"m.named({quantity.name!r})" + ".vector" * (quantity.shape == "quaternion")
        return self._names.get(quantity.element(0), fallback)

    def _named(self, entries: list[Any]) -> str | None:
        nodes = [self._workspace.symbols.get(x) for x in entries]
        elements = [unnoted(node).value if node else None for node in nodes]
        if isinstance(first := elements[0], Element):
            quantity = first.quantity
            count = 3 if quantity.shape == "quaternion" else len(quantity.nodes)
            if elements == [quantity.element(i) for i in range(count)] and count > 1:
                return self._whole(first)
        return None

    def _print_MatrixBase(self, matrix: Any) -> str:
        if whole := self._named(list(matrix)):
            return whole
        if whole := self._named(list(-matrix)):
            return f"-{whole}"
        rows = list(matrix) if matrix.cols == 1 else matrix.tolist()
        return f"sp.Matrix({self._print(rows)})"

    def _print_LemmaUse(self, use: Any) -> str:
        return f"lemma.{use.args[0]}({self.stringify(use.args[1:], ', ')})"

    def _print_Rational(self, number: Any) -> str:
        return f"sp.Rational({number.p}, {number.q})" if number.q > 1 else str(number.p)

    def _print_Pow(self, power: Any, rational: bool = False) -> str:
        if abs(power.exp) != sp.S.Half:
            return super()._print_Pow(power, rational=True)
        squares = sp.Add.make_args(power.base)
        entries = sorted((x.base for x in squares if x.is_Pow and x.exp == 2), key=str)
        whole = len(entries) == len(squares) and self._named(entries)
        root = f"norm({whole})" if whole else f"sp.sqrt({self._print(power.base)})"
        return root if power.exp > 0 else f"(1/{root})"

    def _print_Function(self, call: Any) -> str:
        return f"sp.{type(call).__name__}({self.stringify(call.args, ', ')})"

    _print_LatticeOp = _print_Relational = _print_And = _print_Or = _print_Not = _print_Function

    def _print_LargestEigenvalue(self, call: Any) -> str:
        rows = [[call.args[i] for i in row] for row in ((0, 1, 2), (1, 3, 4), (2, 4, 5))]
        return f"largest_eigenvalue({self._print(sp.Matrix(rows))})"

    def _print_Pi(self, _: Any) -> str:
        return "sp.pi"

    def _print_Exp1(self, _: Any) -> str:
        return "sp.E"
