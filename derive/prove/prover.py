"""From a law's claims to verdicts."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, islice

from ..graph.nodes import Node, walk
from ..language.blueprint import Blueprint
from ..language.claims import Claim
from ..typeset.expressions import brief
from ..typeset.latex import claim_as_latex
from .caveats import caveats
from .readable import assumed_texts, needs_by_text
from .residual import short_residual
from .search import Point, Search
from .second_opinion.opinion import Opinion, second_opinion
from .second_opinion.space import Space
from .steering import Steering
from .trusted import Undecided, balls
from .trusted.hypotheses import Setting, setting_of
from .trusted.points import is_witness, violation
from .trusted.proof import Checker, Proof, VanishingDenominator
from .trusted.rates import check_kinks
from .verdict import Counterexample, Verdict

_POINTS_TRIED = 16


class Prover:
    """`seconds` of CPU are allowed for each claim's proof, and again for each search."""

    def __init__(self, blueprint: Blueprint, seconds: float) -> None:
        self.proofs: dict[Claim, Proof] = {}
        self._blueprint = blueprint
        self._seconds = seconds
        self._steering = Steering(blueprint.workspace.graph)
        self._hint: dict[Node, float] = {}

    def verdicts(self) -> Iterator[Verdict]:
        for claim in self._blueprint.claims:
            with balls.full_precision():
                verdict = self._decide(claim)
            yield replace(verdict, assumptions=verdict.assumptions + verdict.caveats)

    def _deadline(self) -> float:
        return time.thread_time() + self._seconds

    def _decide(self, claim: Claim) -> Verdict:
        blueprint, steering = self._blueprint, self._steering
        verdict = Verdict(
            blueprint.name, claim.name, claim.kind, "undecided", assumed_texts(blueprint, claim),
            claim.where, latex=claim_as_latex(blueprint.workspace, claim),
        )  # fmt: skip
        steering.deadline = self._deadline()
        try:
            proofs = [self.proofs[used] for used in claim.using if used in self.proofs]
            setting = setting_of(blueprint, claim, (n for proof in proofs for n in proof.needs))
            taken, twins = setting.statement.taken, blueprint.workspace.derivatives.twins
            check_kinks(steering.graph, steering.thin, taken, setting.values, setting.steady)
            verdict = replace(verdict, caveats=caveats(steering, setting, twins))
            steering.deadline = self._deadline()
            checker = Checker(steering, setting.known)
            checker.check_lengths(setting.lengths)
        except Undecided as why:
            return replace(verdict, reason=str(why))
        try:
            proof = self._prove(claim, setting, checker)
            witness = self._witness(setting, inside=bool(proof.needs or taken))
        except Undecided as why:
            points = self._candidates(setting, why.branch)
            return self._refuted(verdict, setting, points) or replace(
                verdict, reason=f"{why}. A search found no counterexample"
            )
        return self._second_opinion(claim, verdict, setting, proof, witness)

    def _prove(self, claim: Claim, setting: Setting, checker: Checker) -> Proof:
        if unproved := [used.name for used in claim.using if used not in self.proofs]:
            raise Undecided(f"it builds on {unproved[0]}, which is not proved")
        if claim.kind == "identity" or claim.certificate is not None:
            checker.prove(setting.differences, setting.terms, setting.matrices)
        else:
            try:  # the slack may be its own certificate
                checker.prove(setting.differences, setting.differences, setting.matrices)
            except Undecided:
                raise Undecided("it has no certificate, so give one with because=") from None
        try:
            checker.meet(setting.needs)
            checker.borrow(setting.borrowed)
        except VanishingDenominator as vanishing:
            if vanishing.denominator is self._steering.graph.zero:
                raise Undecided("under the hypotheses it divides by zero") from None
            raise Undecided(
                f"it divides by {brief(vanishing.denominator)}, which may be zero on a whole "
                "region or under the hypotheses; give that case a branch of its own"
            ) from None
        return checker.proof

    def _witness(self, setting: Setting, inside: bool) -> Point:
        """Anything follows from hypotheses that no point meets."""
        search = Search(setting.conditions, setting.sides, self._hint, self._deadline())
        for point in islice(search.feasible(), _POINTS_TRIED):
            if is_witness(setting, point, inside):
                return point
        raise Undecided(
            "no point was found where the hypotheses hold and both sides are defined; they may "
            "contradict each other"
        )

    def _second_opinion(
        self, claim: Claim, verdict: Verdict, setting: Setting, proof: Proof, witness: Point
    ) -> Verdict:
        opinion = _opinion(setting, witness)
        points = [witness, *opinion.failing, *opinion.failing_on_a_boundary]
        if refuted := self._refuted(verdict, setting, points):
            return refuted
        if opinion.objection:
            reason = f"the algebra found a proof, but a second opinion objects: {opinion.objection}"
            return replace(verdict, reason=reason)
        self.proofs[claim] = proof
        notes = []
        if any(violation(setting, point, around=False) for point in opinion.failing_on_a_boundary):
            notes.append("except on a kink of what is differentiated")
        if not all(need.nonzero for need in proof.needs):
            notes.append("only where its roots and logs are real")
        return replace(
            verdict,
            verdict="proved",
            assumptions=verdict.assumptions + list(needs_by_text(proof.needs)),
            caveats=verdict.caveats + notes,
            branches=proof.branches,
        )

    def _candidates(self, setting: Setting, branch: list[Node]) -> Iterator[Point]:
        """First on the branch where the proof failed, then anywhere, then at special values."""
        deadline = self._deadline()
        for extra in [branch, []] if branch else [[]]:
            search = Search(setting.conditions + extra, setting.sides, self._hint, deadline)
            points = search.unequal() if setting.statement.is_identity else search.exceeding()
            yield from islice(points, _POINTS_TRIED)
        for start in islice(search.feasible(), 1):
            opinion = _opinion(setting, start)
            yield from chain(opinion.failing, opinion.failing_on_a_boundary)

    def _refuted(
        self, verdict: Verdict, setting: Setting, points: Iterable[Point]
    ) -> Verdict | None:
        if any(node.op == "float" for node in walk(chain(*setting.sides))):
            return None
        for point in points:
            # On a kink a derivative is a convention, so a point there refutes nothing.
            if sides := violation(setting, point, around=bool(setting.statement.taken)):
                identity = setting.statement.is_identity
                used = walk([*chain(*setting.sides), *setting.conditions])
                shown = {node.value.quantity for node in used if node.op == "variable"}
                point = {x: value for x, value in point.items() if x.value.quantity in shown}
                return replace(
                    verdict,
                    verdict="refuted",
                    counterexample=Counterexample.at(point, *sides),
                    residual=short_residual(self._steering, setting) if identity else "",
                )
        return None


def _opinion(setting: Setting, start: Point) -> Opinion:
    return second_opinion(Space(setting.statement, setting.values), start)
