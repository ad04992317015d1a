"""One claim's proof: branch by branch, the residual is zero and the certificate is not negative."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

from ...graph import Graph, Node, walk
from . import Undecided
from .rewriting import Rewriter
from .signs import NONNEGATIVE, SignRules

_DEEPEST_SPLIT = 8


class Algebra(Protocol):
    graph: Graph
    rewriter: Rewriter

    def is_zero(self, node: Node) -> bool:
        """True only after an exact elimination."""

    def index(self, candidates: list[Node]) -> Callable[[Node], Iterable[Node]]:
        """A search that finds only candidates whose difference from a node `is_zero`."""

    def condition_to_split(self, nodes: list[Node]) -> Node | None:
        """Any condition will do."""


@dataclass
class Proof:
    """What a proof took for granted: where the claim's two sides are defined at all."""

    branches: int = 0
    nonzero: list[Node] = field(default_factory=list)
    nonnegative: list[Node] = field(default_factory=list)


def prove(
    algebra: Algebra, differences: list[Node], terms: list[Node], assumed: list[Node]
) -> Proof:
    """Each difference equals the sum of the terms, and no term is negative. Raises Undecided."""
    proof = Proof()
    groups = [differences, terms, assumed]
    _prove_branch(algebra, _rewritten(algebra.rewriter.plain, groups), proof, 0)
    return proof


def _rewritten(
    rewrite: Callable[[list[Node]], list[Node]], groups: list[list[Node]]
) -> list[list[Node]]:
    twins = iter(rewrite([node for group in groups for node in group]))
    return [[next(twins) for _ in group] for group in groups]


def _prove_branch(algebra: Algebra, groups: list[list[Node]], proof: Proof, depth: int) -> None:
    g = algebra.graph
    while True:
        signs = SignRules(g, groups[2], algebra.index)
        resolved = _rewritten(partial(algebra.rewriter.on_branch, signs=signs), groups)
        if resolved == groups:
            break
        groups = resolved
    differences, terms, assumed = groups

    total = g.sum(terms)
    unproved = [residual for d in differences if not algebra.is_zero(residual := g.sub(d, total))]
    if not unproved:
        _check_certificate(terms, differences, signs)
        nonzero, nonnegative = _where_defined(walk(differences), signs)
        proof.nonzero += nonzero
        proof.nonnegative += nonnegative
        proof.branches += 1
        return
    condition = algebra.condition_to_split(unproved)
    if condition is None or depth == _DEEPEST_SPLIT:
        what = (
            "the certificate does not add up to the slack"
            if terms
            else "the residual does not reduce to zero"
        )
        raise Undecided(what + (" on some branch" if depth else ""))
    for case in (condition, g.make("not", condition)):
        try:
            _prove_branch(algebra, [differences, terms, [*assumed, case]], proof, depth + 1)
        except Undecided as failure:
            failure.branch.append(case)
            raise


def _check_certificate(terms: list[Node], differences: list[Node], signs: SignRules) -> None:
    """A term must also be defined wherever the claim is, or sqrt(x)^2 would prove x >= 0."""
    in_claim = set(walk(differences))
    for number, term in enumerate(terms, 1):
        if not signs.of(term) <= NONNEGATIVE:
            raise Undecided(
                f"term {number} of the certificate is not shown to be nonnegative by its form, "
                "by a hypothesis, or by a lemma whose conditions hold"
            )
        if any(_where_defined(walk([term], in_claim), signs)):
            raise Undecided(
                f"term {number} of the certificate is not shown to be defined everywhere"
            )


def _where_defined(nodes: list[Node], signs: SignRules) -> tuple[list[Node], list[Node]]:
    """What must be nonzero, and what nonnegative, beyond what the sign rules show."""
    divided_by = [node.args[0] for node in nodes if node.op in ("inv", "log")]
    under_roots = [node.args[0] for node in nodes if node.op in ("sqrt", "root", "pow", "log")]
    return (
        [node for node in divided_by if 0 in signs.of(node)],
        [node for node in under_roots if -1 in signs.of(node)],
    )
