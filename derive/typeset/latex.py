"""Signals and claims as LaTeX."""

import re
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.printing.latex import LatexPrinter, greek_letters_set, tex_greek_dictionary

from ..emit.names import c_name
from ..graph.nodes import Node, unnoted
from ..graph.quantities import Element, Quantity, suffixes, take_apart
from ..graph.workspace import Workspace
from ..language.blueprint import Blueprint
from ..language.claims import Claim
from .expressions import as_expression

_ACCENTS = {"dot": r"\dot", "ddot": r"\ddot", "hat": r"\hat", "bar": r"\bar", "tilde": r"\tilde"}
_CUSTOMARY = {
    "q_error": "q_e", "rate": "omega", "rate_error": "omega_e", "reference_rate": "omega_r",
    "reference_rate_in_body": "omega_rb", "reference_attitude": "q_r", "attitude": "q",
    "inertia": "J", "fixed_inertia": "J_0", "moving_mass": "m", "actuator_axis": "D",
    "mass_position": "rho", "effectiveness": "E", "disturbance": "d", "command": "tau",
    "wanted_torque": "tau_w", "allocation": "calA", "allocation_gram": "calG",
}  # fmt: skip
_SPECIAL = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
} | {c: f"\\{c}" for c in "&%$#_{}"}


def latex_text(text: str) -> str:
    """Text that stays text. What pdflatex could not set is spelled out."""
    printable = (
        c
        if ord(c) < 256 and c.isprintable()
        else " "
        if c.isspace()
        else c_name(f"_{c}x")[:-1] or "?"
        for c in text
    )
    return "".join(_SPECIAL.get(part, part) for part in printable)


def latex_name(name: str, entry: str = "") -> str:
    """`b_hat_dot` with the entry 2 is a dotted, hatted b with the subscript 2."""
    name = c_name(name).rstrip("_")
    true, name = name.startswith("true_"), name.removeprefix("true_")
    for plain in sorted(_CUSTOMARY, key=len, reverse=True):
        if re.fullmatch(rf"{plain}(_\d+)?(_d?dot)*", name):
            name = _CUSTOMARY[plain] + name.removeprefix(plain)
            break
    base, *words = re.sub(r"^([A-Za-z]+)(\d+)", r"\1_\2", name).split("_")
    text = _word(base)
    for word in words:
        text = f"{_ACCENTS[word]}{{{text}}}" if word in _ACCENTS else text
    lower = [_word(word) for word in words if word not in _ACCENTS] + [
        entry.replace("_", ",")
    ] * bool(entry)
    return (
        f"{{{text}" + (f"_{{{','.join(lower)}}}" if lower else "") + ("^{*}" if true else "") + "}"
    )


def _word(word: str) -> str:
    if word in ("calA", "calG"):
        return rf"\mathcal{{{word[-1]}}}"
    if word in greek_letters_set or word in tex_greek_dictionary:
        return tex_greek_dictionary.get(word, f"\\{word}")
    return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"


class _Printer(LatexPrinter):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__({"mul_symbol": r"\,", "long_frac_ratio": 3})
        self._workspace = workspace

    def _print_Name(self, symbol: Any) -> str:
        if symbol in self._workspace.unnamed_rates:
            function = self._print(self._workspace.unnamed_rates[symbol])
            return rf"\frac{{d}}{{dt}}\left({function}\right)"
        return self._node(unnoted(self._workspace.symbols[symbol]))

    def _node(self, node: Node) -> str:
        if isinstance(element := node.value, Element):
            return latex_name(
                element.quantity.name, suffixes(element.quantity.shape)[element.position]
            )
        expression = as_expression(node)
        names = {s: latex_name(s.name) for s in expression.free_symbols}
        return rf"\left({sp.latex(expression, symbol_names=names)}\right)"


def _rows(workspace: Workspace, value: Any) -> list[str]:
    printer = _Printer(workspace)
    return [printer.doprint(sp.sympify(entry)) for entry in take_apart(value)[1]]


def _side(workspace: Workspace, value: Any) -> str:
    rows = _rows(workspace, value)
    if len(rows) > 1 and (whole := workspace.quantity_of(value)):
        return latex_name(whole.name)
    return rows[0] if len(rows) == 1 else r"\begin{bmatrix}" + r" \\ ".join(rows) + r"\end{bmatrix}"


def claim_as_latex(workspace: Workspace, claim: Claim) -> str:
    left, right = (_side(workspace, side) for side in claim.written)
    return left + (" = " if claim.kind == "identity" else r" \le ") + right


def claim_equations(workspace: Workspace, claim: Claim) -> list[str]:
    """One for each entry, so that each can be broken across lines."""
    left, right = (_rows(workspace, side) for side in claim.written)
    relation = " = " if claim.kind == "identity" else r" \le "
    return list(
        dict.fromkeys(a + relation + b for a, b in zip(left, right * len(left), strict=False))
    )


@dataclass(frozen=True)
class Definition:
    name: str
    doc: str
    equations: list[str]


def definitions(blueprint: Blueprint) -> list[Definition]:
    """The author's named signals, then the commands and the states' rates."""
    workspace = blueprint.workspace
    own = [
        each
        for each in list(workspace.quantities.values())[blueprint.provided :]
        if each.written is not None
    ]
    flown = blueprint.outputs + [state.rate for state in blueprint.states]
    own = [each for each in own if each not in flown] + flown
    return [
        Definition(each.name, each.doc, _equations(workspace, each)) for each in own if each.nodes
    ]


def _equations(workspace: Workspace, quantity: Quantity) -> list[str]:
    if quantity.formula:
        return [f"{latex_name(quantity.name)} = {quantity.formula}"]
    entries = zip(suffixes(quantity.shape), _rows(workspace, quantity.written), strict=True)
    return list(
        dict.fromkeys(f"{latex_name(quantity.name, entry)} = {row}" for entry, row in entries)
    )


def definitions_as_latex(blueprint: Blueprint) -> str:
    rows = [
        row.replace(" = ", " &= ", 1) for each in definitions(blueprint) for row in each.equations
    ]
    return r"$$\begin{aligned}" + r" \\ ".join(rows) + r"\end{aligned}$$"


def breakable(equation: str) -> list[str]:
    """The pieces between which a line may break: each starts with a relation or a sign."""
    pieces, depth = [""], 0
    for token in re.split(r"(\\left|\\right|\\begin|\\end|[{}]| [-+=] | \\le )", equation):
        depth += token in (r"\left", r"\begin", "{")
        depth -= token in (r"\right", r"\end", "}")
        if depth == 0 and token in (" + ", " - ", " = ", r" \le "):
            pieces.append("{}")
        pieces[-1] += token
    return pieces
