"""Equal values rewritten as one node, and branches that the hypotheses decide taken."""

from fractions import Fraction

from ...graph.nodes import EVEN_FUNCTIONS, ODD_FUNCTIONS, Node, exact_value
from . import Undecided
from .algebra import Algebra
from .signs import NONNEGATIVE, NONPOSITIVE, POSITIVE, ZERO, SignRules

_ONE_ARGUMENT = (
    ODD_FUNCTIONS | EVEN_FUNCTIONS | {"sqrt", "root", "exp", "log", "acos", "acosh", "floor"}
)


class Rewriter:
    """It remembers the functions that it has met, so make a new one for each claim."""

    def __init__(self, algebra: Algebra) -> None:
        self._graph = algebra.graph
        self._algebra = algebra
        self._signals: dict[Node, Node] = {}
        self._exponents: dict[Node, list[Node]] = {}

    def plain(self, roots: list[Node]) -> list[Node]:
        """In the operations that the other trusted files know."""
        twin = self._graph.rebuild(roots, rule=self._plain)
        return [twin[root] for root in roots]

    def on_branch(self, roots: list[Node], signs: SignRules) -> list[Node]:
        def rule(node: Node, args: list[Node]) -> Node | None:
            return self._taken(node, args, signs) or self._plain(node, args)

        twin = self._graph.rebuild(roots, rule=rule)
        return [twin[root] for root in roots]

    def _taken(self, node: Node, args: list[Node], signs: SignRules) -> Node | None:
        g = self._graph
        if node.op == "select" and (holds := signs.decide(node.args[0])) is not None:
            return args[1] if holds else args[2]
        vanishes = node.op in ("inv", "sqrt", "root") or (
            node.op == "pow" and signs.of(node.args[1]) == POSITIVE
        )
        if vanishes and (signs.of(node.args[0]) == ZERO or self._algebra.is_zero(args[0])):
            return g.zero
        if node.op in ("abs", "min", "max"):
            low, high = (g.neg(args[0]), args[0]) if node.op == "abs" else args[::-1]
            order = signs.of(node.args[0] if node.op == "abs" else g.sub(*node.args))
            if order <= NONNEGATIVE or order <= NONPOSITIVE:
                return high if (order <= NONNEGATIVE) == (node.op != "min") else low
        return None

    def _plain(self, node: Node, args: list[Node]) -> Node | None:
        g = self._graph
        match node.op:
            case "float":
                raise Undecided(
                    f"it holds the float {node.value!r}, and SymPy rounds floats before we see "
                    f"them; write sympy.Rational('{node.value!r}')"
                )
            case "epsilon":
                return g.const(Fraction(1, 2**52))
            case "guard":
                return args[1]
            case "signal":
                return self._signals.setdefault(args[0], g.signal(node.value, args[0]))
            case "sign":
                return (
                    args[0]
                    if args[0] is g.zero
                    else g.mul(args[0], g.inv(self._function("abs", args[0])))
                )
            case "tan":
                return g.mul(self._function("sin", args[0]), g.inv(self._function("cos", args[0])))
            case "sinh":
                return g.mul(self._function("tanh", args[0]), self._function("cosh", args[0]))
            case "mod":
                turns = self._function("floor", g.mul(args[0], g.inv(args[1])))
                return g.sub(args[0], g.mul(args[1], turns))
            case "sqrt" | "root" if args[0].op == "inv":
                return g.inv(self._function(node.op, args[0].args[0], node.value))
            case "pow":
                return self._power(*args)
        return self._function(node.op, args[0], node.value) if node.op in _ONE_ARGUMENT else None

    def _function(self, op: str, argument: Node, value: int | None = None) -> Node:
        return self._graph.make(op, self._representative((op, value), argument), value=value)

    def _representative(self, key: object, node: Node) -> Node:
        """An equal node that has been met before under this key, or the negative of one."""
        other = self._algebra.alike((self, key), node)
        return other if self._algebra.may_stand_for(other, node) else node

    def _power(self, base: Node, exponent: Node) -> Node:
        """x^(a/b) is a power of one root; x^(p + n) is x^p x^n, where x is not zero."""
        g, algebra = self._graph, self._algebra
        if (fraction := exact_value(exponent)) is not None:
            if (
                fraction.denominator == 1
                or max(abs(fraction.numerator), fraction.denominator) > 100
            ):
                return g.make("pow", base, exponent)
            return g.power(self._function("root", base, fraction.denominator), fraction.numerator)
        base = self._representative("pow", base)
        for other in self._exponents.setdefault(base, []):
            shift = algebra.whole_difference(exponent, other)
            if (
                shift is not None
                and (not shift or algebra.thin(base))
                and algebra.may_stand_for(g.add(other, g.const(shift)), exponent)
            ):
                algebra.divisors.update(dict.fromkeys([base] if shift else []))
                return g.mul(g.intern("pow", base, other), g.power(base, shift))
        self._exponents[base].append(exponent)
        return g.intern("pow", base, exponent)
