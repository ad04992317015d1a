"""What would make a refuted claim true. Each repair is proved before it is offered."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

import sympy as sp

from ..graph.errors import LawError
from ..graph.nodes import Node
from ..language.blueprint import Blueprint
from ..language.claims import Claim, flatten, lower_hypothesis
from ..typeset.printer import Text
from .slips import suspects
from .trusted import Undecided

Proves = Callable[[Blueprint, Claim], bool]
_LONGEST = 240  # characters of a residual
_MOST_SLIPS, _MOST_SUSPECTS = 2, 4


def residual_text(text: Text, entries: list[Node]) -> str:
    values = list(map(text.node, entries))
    if not values:
        return ""
    if len(values) == 1:
        written = text.scalar(sp.expand(values[0]))
        written = min(written, text.scalar(sp.factor_terms(values[0])), key=len)
    else:
        written = text.column(values)
    return written if len(written) <= _LONGEST else ""


def by_a_hypothesis(blueprint: Blueprint, claim: Claim, proves: Proves) -> Iterator[str]:
    """The weakest that is enough. Each builds on those before it, so the last is tried first."""
    own, found = {each.source for each in claim.assumptions}, None
    for code, hypotheses in reversed(blueprint.advice.items()):
        added = [lower_hypothesis(blueprint.workspace, x) for x in flatten(hypotheses)]
        if own.issuperset(each.source for each in added):
            continue
        if proves(blueprint, replace(claim, assumptions=claim.assumptions + added)):
            found = code
        elif found is None:
            return
    if found:
        yield f"holds if `{found}` is assumed"


def by_a_definition(
    blueprint: Blueprint, claim: Claim, spoken: dict[str, str], proves: Proves, deadline: float
) -> Iterator[str]:
    if blueprint.again is None:
        return
    count = 0
    with suppress(LawError, Undecided):  # a law need not bear free factors
        for slip in islice(suspects(blueprint, claim.name, deadline), _MOST_SUSPECTS):
            mended = blueprint.again(slip.edit)
            if proves(mended, next(each for each in mended.claims if each.name == claim.name)):
                yield slip.words(spoken)
                if (count := count + 1) == _MOST_SLIPS:
                    return
