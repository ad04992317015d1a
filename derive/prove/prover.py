"""From a law's claims to verdicts."""

import time
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Any

from flint import ctx

from ..blueprint import Blueprint
from ..claims import Claim
from ..graph import Node, walk
from ..typeset import claim_as_latex
from .caveats import caveats
from .readable import assumed_texts, brief, describe_conditions
from .residual import short_residual
from .search import Point, Search
from .steering import Steering
from .trusted import Undecided, balls
from .trusted.hypotheses import Setting, setting_of
from .trusted.proof import Checker, Proof, VanishingDenominator
from .trusted.rates import check_kinks
from .verdict import Counterexample, Verdict

_POINTS_TRIED = 16


class Prover:
    """`seconds` of CPU are allowed for each claim's proof, and again for each search."""

    def __init__(self, blueprint: Blueprint, seconds: float) -> None:
        self._blueprint = blueprint
        self._seconds = seconds
        self._steering = Steering(blueprint.workspace.graph)
        self._proofs: dict[Claim, Proof] = {}
        self._hint: dict[Node, float] = {}

    def verdicts(self) -> Iterator[Verdict]:
        for claim in self._blueprint.claims:
            with ctx.workprec(balls.BITS):
                verdict = self._decide(claim)
            yield verdict

    def _deadline(self) -> float:
        return time.thread_time() + self._seconds

    def _decide(self, claim: Claim) -> Verdict:
        blueprint = self._blueprint
        latex = claim_as_latex(blueprint.workspace, claim)
        verdict = Verdict(
            blueprint.name, claim.name, claim.kind, "undecided", [], claim.where, latex=latex
        )
        steering = self._steering
        steering.deadline = self._deadline()
        verdict = replace(verdict, assumptions=assumed_texts(blueprint, claim))
        try:
            proofs = [self._proofs[used] for used in claim.using if used in self._proofs]
            setting = setting_of(blueprint, claim, (n for proof in proofs for n in proof.needs))
            taken = setting.statement.taken
            check_kinks(steering.graph, steering.thin, taken, setting.values, setting.steady)
            notes = caveats(steering, setting)
            checker = Checker(steering, setting.known)
            checker.check_lengths(setting.lengths)
        except Undecided as why:
            return replace(verdict, reason=str(why))
        verdict = replace(verdict, assumptions=verdict.assumptions + notes, caveats=notes)
        try:
            steering.deadline = self._deadline()
            proof = self._prove(claim, setting, checker)
        except Undecided as why:
            return self._refute(claim, setting, why.branch, replace(verdict, reason=str(why)))
        self._proofs[claim] = proof
        assumptions = verdict.assumptions + describe_conditions(proof)
        return replace(verdict, verdict="proved", assumptions=assumptions, branches=proof.branches)

    def _prove(self, claim: Claim, setting: Setting, checker: Checker) -> Proof:
        if unproved := [used.name for used in claim.using if used not in self._proofs]:
            raise Undecided(f"it builds on {unproved[0]}, which is not proved")
        if claim.kind == "inequality" and claim.certificate is None:
            raise Undecided("it has no certificate, so give one with because=")
        checker.prove(setting.differences, setting.terms, setting.matrices)
        try:
            checker.meet(setting.needs + setting.inherited)
        except VanishingDenominator as vanishing:
            raise Undecided(
                f"it divides by {brief(vanishing.denominator)}, which may be zero on a whole "
                "region or under the hypotheses; give that case a branch of its own"
            ) from None
        self._find_witness(setting, inside=bool(checker.proof.needs or setting.statement.taken))
        return checker.proof

    def _find_witness(self, setting: Setting, inside: bool) -> None:
        """Anything follows from hypotheses that no point meets.

        A thin set may be all that meets them, so a proof that leaves one out needs a whole ball.
        """
        defined = [node for pair in setting.sides for node in pair]
        search = Search(setting.conditions, setting.sides, self._hint, self._deadline())
        for point in islice(search.feasible(), _POINTS_TRIED):
            values = _values_if_feasible(setting, defined, point, inside)
            if values and all(value.is_finite() for value in values):
                return
        raise Undecided(
            "no point was found where the hypotheses hold and both sides are defined; they may "
            "contradict each other"
        )

    def _candidates(self, setting: Setting, branch: list[Node], identity: bool) -> Iterator[Point]:
        """First on the branch where the proof failed, then anywhere."""
        deadline = self._deadline()
        for extra in [branch, []] if branch else [[]]:
            search = Search(setting.conditions + extra, setting.sides, self._hint, deadline)
            yield from islice(search.unequal() if identity else search.exceeding(), _POINTS_TRIED)

    def _refute(
        self, claim: Claim, setting: Setting, branch: list[Node], undecided: Verdict
    ) -> Verdict:
        sides = [node for pair in setting.sides for node in pair]
        if any(node.op == "float" for node in walk(sides)):
            return undecided
        identity = claim.kind == "identity"
        for point in self._candidates(setting, branch, identity):
            values = _values_if_feasible(setting, sides, point)
            for left, right in zip(values[::2], values[1::2], strict=True):
                if left > right or (identity and left < right):
                    found = Counterexample(
                        _readable(point), _digits(left), _digits(right), (left - right).str(6)
                    )
                    residual = short_residual(self._steering, setting) if identity else ""
                    return replace(
                        undecided,
                        verdict="refuted",
                        reason="",
                        counterexample=found,
                        residual=residual,
                    )
        return replace(undecided, reason=f"{undecided.reason}. A search found no counterexample")


def _values_if_feasible(
    setting: Setting, nodes: list[Node], point: Point, around: bool = False
) -> list[Any]:
    values = balls.evaluate(nodes + setting.conditions, point, around)
    return values[: len(nodes)] if all(truth is True for truth in values[len(nodes) :]) else []


def _digits(ball: Any) -> str:
    return ball.str(10, radius=False)


def _readable(point: Point) -> dict[str, str]:
    def text(value: Fraction) -> str:
        decimal = f"{float(value):.12g}"
        return decimal if Fraction(decimal) == value else str(value)

    return {
        str(node.value): text(point[node]) for node in sorted(point, key=lambda node: node.index)
    }
