"""Writes scalars and vectors as a paper does, in LaTeX or in plain text."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any, ClassVar

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from ..graph.algebra import norm
from ..graph.lower import LargestEigenvalue, LemmaUse
from ..graph.nodes import Node, unnoted
from ..graph.quantities import Element, Quantity, put_together, suffixes
from ..graph.workspace import Workspace
from .expressions import as_expression
from .names import latex_name
from .products import Tree
from .vectors import Index, Sum, Tensor, mapped, recognised

_LETTERS = "ijk"


class _Vectors:
    """What the two printers share. Each fills in `forms`, and how a name is written."""

    forms: ClassVar[Mapping[str, str]]

    def __init__(self, workspace: Workspace) -> None:
        super().__init__()
        self._workspace = workspace
        self._shown: dict[Any, str] = {}  # symbols that stand for what is written already
        self._tensors: dict[Any, Tensor] = {}
        self._aliased: dict[Quantity, Any] = {}  # those with a number or another's name as an entry
        self._ages = {each: age for age, each in enumerate(workspace.quantities.values())}

    def name(self, quantity: Quantity, entry: str = "") -> str:
        raise NotImplementedError

    def scalar(self, expression: Any) -> str:
        return self.doprint(self.prepared([expression])[0])  # type: ignore[attr-defined]

    def vector(self, entries: Sequence[Any]) -> str | None:
        """None if nothing but its entries can be said of it."""
        found = recognised(self.prepared(entries), self._in_order())
        if not found.products and found.indexed == 0:
            return "0" if not any(x != 0 for x in found.rest) else None
        return self._sum(found)

    def whole(self, entries: Sequence[Any]) -> str | None:
        return self.named(entries) or self.vector(entries)

    def named(self, entries: Sequence[Any]) -> str | None:
        """The name of the vector or matrix that has just these entries."""
        entries = self.prepared(entries)
        names = [t.name for t in self._in_order() if list(t.entries.values()) == entries]
        names += [self.name(q) for q, M in self._aliased.items() if list(M or ()) == entries]
        return next(iter(names), None)

    def stand_in(self, quantity: Quantity) -> Any:
        """Its value under its own name, also where that only repeats another."""
        labels = suffixes(quantity.shape)
        symbols = {label: self._standing_for(self.name(quantity, label)) for label in labels}
        entries = [symbols[label] for label in labels]
        if quantity.dimensions:
            is_quaternion = quantity.shape == "quaternion"
            places = product(*map(range, (3,) if is_quaternion else quantity.dimensions))
            name = self.name(quantity, "v" * is_quaternion)
            self._tensors[quantity.name] = Tensor(name, dict(zip(places, entries, strict=False)))
        return put_together(quantity.shape, entries)

    def column(self, entries: Sequence[Any]) -> str:
        return self.whole(entries) or self._bracketed(list(map(self.scalar, entries)))

    def node(self, node: Node) -> Any:
        return as_expression(node, self._workspace.face)

    def probe(self, name: str, shape: tuple[int, ...]) -> Any:
        """Any vector, or any symmetric matrix."""
        symbols = {index: sp.Dummy() for index in product(*map(range, shape))}
        tensor = Tensor(name, {index: symbols[tuple(sorted(index))] for index in symbols})
        self._add(tensor, tensor)
        return sp.Matrix(*(*shape, 1)[:2], list(tensor.entries.values()))

    def prepared(self, entries: Sequence[Any]) -> list[Any]:
        """With one symbol for each named entry, and what has no name written out."""
        entries = [sp.sympify(entry) for entry in entries]
        symbols = set().union(*(entry.free_symbols for entry in entries))
        known = (x for x in symbols if x in self._workspace.symbols)
        plain = {
            x: self._plain(x) for x in sorted(known, key=lambda x: self._workspace.symbols[x].index)
        }
        return [self._with_aliases_named(entry.xreplace(plain)) for entry in entries]

    def _plain(self, symbol: Any) -> Any:
        workspace, node = self._workspace, unnoted(self._workspace.symbols[symbol])
        if symbol in workspace.unnamed_rates:
            rates, function = workspace.unnamed_rates[symbol]
            if (
                len(rates) > 1
                and rates not in self._tensors
                and all(x in workspace.unnamed_rates for x in rates)
                and function.cols == 1
            ):
                name = self.forms["rate"].format(self.column(list(function)))
                self._add(rates, Tensor(name, {(i,): x for i, x in enumerate(rates)}))
            elif symbol not in self._shown:
                entry = function[rates.index(symbol)]
                self._shown[symbol] = self.forms["rate"].format(self.scalar(entry))
            return symbol
        if not isinstance(node.value, Element):
            return self.prepared([self.node(node)])[0]
        quantity = node.value.quantity
        if quantity.dimensions and quantity not in self._tensors and quantity not in self._aliased:
            self._meet(quantity)
        return self._symbol(quantity, node.value.position)

    def _symbol(self, quantity: Quantity, position: int) -> Any:
        """Values that a proof has put in leave a signal its name, in a node of its own."""
        own = unnoted(quantity.nodes[position])
        symbol = self._workspace.face(own) if own.value == quantity.element(position) else None
        symbol = symbol or sp.Symbol(quantity.labels[position], real=True)
        self._shown.setdefault(symbol, self.name(quantity, suffixes(quantity.shape)[position]))
        return symbol

    def _meet(self, quantity: Quantity) -> None:
        size = (3,) if quantity.shape == "quaternion" else quantity.dimensions
        places = list(enumerate(product(*map(range, size))))
        nodes = quantity.plain_nodes
        if all(nodes[i].value == quantity.element(i) for i, _ in places):
            name = self.name(quantity, "v" * (quantity.shape == "quaternion"))
            entries = {
                index: self._symbol(quantity, quantity.element(i).position) for i, index in places
            }
            self._tensors[quantity] = Tensor(name, entries, self._ages.get(quantity, 0))
        elif quantity.shape != "quaternion":
            self._aliased[quantity] = None
            values = self.prepared([self._workspace.face(node) for node in nodes])
            self._aliased[quantity] = sp.Matrix(*(*size, 1)[:2], values)

    def _add(self, key: Any, tensor: Tensor) -> None:
        self._tensors[key] = tensor
        for index, symbol in tensor.entries.items():
            entry = ",".join(str(i + 1) for i in index)
            self._shown.setdefault(symbol, self.forms["entry"].format(tensor.name, entry))

    def _in_order(self) -> list[Tensor]:
        """The axes are one matrix where an expression has them all."""
        columns = [
            t
            for q, t in self._tensors.items()
            if getattr(q, "name", "").startswith("actuator_axis_") and not q.rate_of
        ]
        if len(columns) < 2:
            return list(self._tensors.values())
        columns.sort(key=lambda each: each.age)
        entries: dict[Index, Any] = {
            (i, j): x for j, each in enumerate(columns) for (i,), x in each.entries.items()
        }
        key = "axes", len(columns)
        self._tensors.setdefault(key, Tensor(self.forms["axes"], entries))
        return [
            self._tensors[key],
            *(t for k, t in self._tensors.items() if not (isinstance(k, tuple) and k[0] == "axes")),
        ]

    def _with_aliases_named(self, expression: Any) -> Any:
        """Their entries cannot be told apart, so their norms and products are sought whole."""
        for quantity, M in list(self._aliased.items()):
            own = {
                x
                for x in (M or ())
                if self._shown.get(x, "")
                in (self.name(quantity, s) for s in suffixes(quantity.shape))
            }
            if own.isdisjoint(expression.free_symbols):
                continue
            name = self.name(quantity)
            expression = expression.xreplace(
                {norm(M): self._standing_for(self.forms["norm"].format(name))}
            )
            rows = M.T if M.cols == 1 else M
            for key, x in list(self._tensors.items()):
                if x.kind[0] == (rows.cols,) and expression.has(x.entries[0,]):
                    sums = rows * sp.Matrix(list(x.entries.values()))
                    if M.cols == 1:
                        symbols = [self._standing_for(self.forms["dot"].format(x.name, name))]
                    else:
                        image = Tensor(
                            self.forms["apply"].format(name, x.name),
                            {(i,): sp.Dummy() for i in range(M.rows)},
                        )
                        self._add((quantity, key), self._tensors.get((quantity, key), image))
                        symbols = list(self._tensors[quantity, key].entries.values())
                    for total, symbol in zip(sums, symbols, strict=True):
                        expression = _with_a_sum_named(expression, total, symbol)
        return expression

    def _standing_for(self, text: str) -> Any:
        symbol = sp.Symbol(text, real=True)
        self._shown[symbol] = text
        return symbol

    def _sum(self, found: Sum) -> str:
        terms: list[str] = []
        for tree, coefficient in sorted(
            found.products.items(),
            key=lambda pair: (
                -len(_leaves(pair[0])),
                sp.sympify(pair[1]).could_extract_minus_sign(),
            ),
        ):
            if tree is None:
                terms += map(self._print, sp.Add.make_args(coefficient))  # type: ignore[attr-defined]
            elif coefficient != 0:
                terms.append(self._scaled(sp.factor_terms(coefficient), tree))
        is_scalar = len(found.rest) == 1
        if found.indexed != 0:
            terms += self._indexed(found, is_scalar)
        if is_scalar and found.rest[0] != 0:
            terms += map(self._print, sp.Add.make_args(found.rest[0]))  # type: ignore[attr-defined]
        elif any(x != 0 for x in found.rest):
            terms.append(self._bracketed(list(map(self._print, found.rest))))  # type: ignore[attr-defined]
        first, *others = terms or ["0"]
        return first + "".join(f" - {x[1:].lstrip()}" if x[0] == "-" else f" + {x}" for x in others)

    def _indexed(self, found: Sum, is_scalar: bool) -> list[str]:
        def lettered(expression: Any) -> Any:
            if expression in found.moving:
                tensor, index = found.moving[expression]
                letters = "".join(_LETTERS[i] if i < 3 else f"i+{i}" for i in index)
                return self._standing_for(self.forms["index"].format(tensor.name, letters))
            own = {tensor for x, (tensor, _) in found.moving.items() if expression.has(x)}
            if expression.is_Atom or (
                not expression.is_Mul
                and own
                and all(expression.free_symbols >= set(t.entries.values()) for t in own)
                and _is_invariant(expression, found)
            ):
                return expression
            return expression.func(*map(lettered, expression.args))

        entry = lettered(found.indexed)
        text = self._print(entry)  # type: ignore[attr-defined]
        if not is_scalar:
            return [self.forms["each"].format(text)]
        if entry.is_Add:
            return [self.forms["sum"].format(self.forms["group"].format(text))]
        return [
            "-" * text.startswith("-") + self.forms["sum"].format(text.removeprefix("-").lstrip())
        ]

    def _scaled(self, coefficient: Any, tree: Tree) -> str:
        sign = "-" * bool(coefficient.could_extract_minus_sign())
        size, text = -coefficient if sign else coefficient, self._tree(tree)
        if size == 1:
            return sign + text
        factor = self._print(size)  # type: ignore[attr-defined]
        factor = self.forms["group"].format(factor) if size.is_Add else factor
        return sign + self.forms["apply"].format(factor, text)

    def _tree(self, tree: Tree, within: str = "") -> str:
        if isinstance(tree, Tensor):
            return tree.name
        op, a, b = tree
        if op == "dot" and isinstance(a, Tensor) and isinstance(b, Tensor) and b.age < a.age:
            a, b = b, a
        first = "left" if op == "dot" else op
        text = self.forms[op].format(self._tree(a, first), self._tree(b, op))
        is_loose = (
            op in ("cross", "dot", "each_by")
            or within == "left"
            or (op == "scale" and within != "scale")
        )
        return self.forms["group"].format(text) if within and is_loose else text

    def _bracketed(self, rows: list[str]) -> str:
        return self.forms["column"].format(self.forms["between"].join(rows))

    def _print_Symbol(self, symbol: Any, **options: Any) -> str:
        return self._shown.get(symbol) or str(symbol.name)

    _print_Dummy = _print_Symbol

    def _print_Add(self, expression: Any, order: Any = None) -> str:
        found = recognised([expression], self._in_order())
        if found.products.keys() <= {None} and found.indexed == 0:
            return super()._print_Add(expression)  # type: ignore[misc]
        return self._sum(found)

    def _print_Pow(self, expression: Any, **options: Any) -> str:
        squares = sp.Add.make_args(expression.base)
        if (
            abs(expression.exp) == sp.S.Half
            and all(x.is_Pow and x.exp == 2 for x in squares)
            and len(squares) > 1
        ):
            inside = self._in_a_norm([x.base for x in squares])
            if inside:
                size = self._standing_for(self.forms["norm"].format(inside))
                return self._print(size ** (2 * expression.exp))  # type: ignore[attr-defined]
        return super()._print_Pow(expression)  # type: ignore[misc]

    def _in_a_norm(self, entries: list[Any]) -> str | None:
        """A sum has its squares in no order, and each with either sign."""
        for tensor in self._in_order():
            if set(tensor.entries.values()) == set(entries):
                return tensor.name
        if len(entries) == 3:
            a, b, c = entries
            for x, y, z in ((a, b, c), (a, c, b), (b, a, c), (b, c, a), (c, a, b), (c, b, a)):
                found = recognised([x, y, z], self._in_order())
                if found.indexed == 0 and not any(x != 0 for x in found.rest):
                    return self._sum(found)
        return None

    def _print_LargestEigenvalue(self, expression: LargestEigenvalue, exp: Any = None) -> str:
        inside = ", ".join(map(self._print, expression.args))  # type: ignore[attr-defined]
        form = "largest"
        for tensor in self._in_order():
            if tensor.kind == ((3, 3), True):
                upper = tuple(tensor.entries[i, j] for i in range(3) for j in range(i, 3))
                if expression.args in (upper, tuple(-x for x in upper)):
                    inside = "-" * (expression.args != upper) + tensor.name
            if tensor.kind[0][:1] == (3,) and len(tensor.kind[0]) == 2:
                M = sp.Matrix(*tensor.kind[0], [x for _, x in sorted(tensor.entries.items())])
                if expression.args[:2] == (M[0, :].dot(M[0, :]), M[0, :].dot(M[1, :])):
                    inside = self.forms["gram"].format(tensor.name)
        return self.forms[form].format(inside) + (f"^{{{exp}}}" if exp else "")

    def _print_LemmaUse(self, use: LemmaUse) -> str:
        name, *operands = use.args
        return self.forms["lemma"].format(
            self._word(str(name)), ", ".join(map(self._operand, operands))
        )

    def _word(self, text: str) -> str:
        return text

    def _operand(self, operand: Any) -> str:
        return self.column(list(operand)) if operand.is_Matrix else self.scalar(operand)


def _leaves(tree: Tree) -> list[Tensor]:
    found: list[Tensor] = []
    mapped(tree, lambda leaf: found.extend([leaf] * (leaf is not None)))
    return found


def _is_invariant(expression: Any, found: Sum) -> bool:
    following = {
        x: tensor.entries[tuple((i + 1) % n for i, n in zip(at, tensor.kind[0], strict=True))]
        for x, (tensor, at) in found.moving.items()
    }
    return expression.xreplace(following) == expression


def _with_a_sum_named(expression: Any, total: Any, symbol: Any) -> Any:
    """Also where it is spread among the terms of a longer sum."""
    terms = sp.Add.make_args(total)

    def named(longer: Any) -> Any:
        for factor in {arg / terms[0] for arg in longer.args if (arg / terms[0]).is_Rational}:
            if {factor * term for term in terms} <= set(longer.args):
                return longer - factor * total + factor * symbol
        return longer

    return expression.replace(lambda x: x.is_Add, named)


class Latex(_Vectors, LatexPrinter):
    forms: ClassVar[Mapping[str, str]] = {
        "each_by": r"{} \circ {}",
        "dot": "{}^T {}", "cross": r"{} \times {}", "apply": r"{}\,{}", "scale": r"{}\,{}",
        "transposed": r"{}^T {}", "group": r"\left({}\right)", "norm": r"\lVert {} \rVert",
        "rate": r"\frac{{d}}{{dt}}\left({}\right)", "entry": r"\left({}\right)_{{{}}}",
        "index": "{{{}}}_{{{}}}", "each": r"\left[{}\right]_i", "sum": r"\sum_i {}", "axes": "{D}",
        "column": r"\begin{{bmatrix}}{}\end{{bmatrix}}", "between": r" \\ ", "gram": "{0}{0}^T",
        "largest": r"\lambda_{{\max}}\left({}\right)", "lemma": r"\mathrm{{{}}}\left({}\right)",
    }  # fmt: skip

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._settings |= {"long_frac_ratio": 3, "mul_symbol_latex": r"\,"}
        has_masses = any(q.name == "moving_mass" and q.nodes for q in workspace.quantities.values())
        self._renamed = {} if has_masses else {"fixed_inertia": "inertia"}

    def name(self, quantity: Quantity, entry: str = "") -> str:
        name = quantity.name
        for old, new in self._renamed.items():
            name = name.replace(old, new)
        return latex_name(name, entry)

    def _word(self, text: str) -> str:
        return text.replace("_", r"\ ")


class Text(_Vectors, StrPrinter):
    """`names` are what the author's own variables call some of the quantities."""

    forms: ClassVar[Mapping[str, str]] = {
        "each_by": "{} .* {}", "dot": "{}.{}",
        "cross": "{} x {}", "apply": "{} {}", "scale": "{} {}", "transposed": "{}' {}",
        "group": "({})", "norm": "norm({})", "rate": "ddt({})", "entry": "({})[{}]",
        "index": "{}[{}]", "each": "[{} for i]", "sum": "sum_i {}", "axes": "axes",
        "column": "[{}]", "between": ", ", "gram": "{0} {0}'", "largest": "largest_eigenvalue({})",
        "lemma": "{}({})",
    }  # fmt: skip

    def __init__(self, workspace: Workspace, names: Mapping[Element, str] | None = None) -> None:
        super().__init__(workspace)
        self._names = names or {}

    def name(self, quantity: Quantity, entry: str = "") -> str:
        if entry not in ("", "v"):
            return f"{quantity.name}_{entry}"
        return self._names.get(quantity.element(0)) or quantity.name + ".vector" * bool(entry)
