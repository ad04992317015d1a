"""What a proof assumed, in words."""

from collections import Counter

from ..language.blueprint import Blueprint
from ..language.claims import Claim
from ..typeset.expressions import brief
from .trusted.domain import Need
from .trusted.hypotheses import assumptions_of

INSIDE_THE_DOMAIN = "the law is inside its domain, and gains have their declared signs"


def assumed_texts(blueprint: Blueprint, claim: Claim) -> list[str]:
    texts = [each.source.text for each in assumptions_of(blueprint, claim)]
    if blueprint.conditions:
        texts.append(INSIDE_THE_DOMAIN)
    if blueprint.kind == "law":
        layout = blueprint.layout
        texts.append(f"{layout.actuators} actuators and {layout.masses} moving masses")
        names = Counter(
            ", ".join([each.name, *map(" = ".join, each.mount.options)]) for each in blueprint.parts
        )
        if names:
            texts.append("the parts: " + "; ".join(f"{n} x {name}" for name, n in names.items()))
    return list(dict.fromkeys(texts))


def needs_by_text(needs: list[Need]) -> dict[str, list[Need]]:
    """What a proof took for granted, under the lines that report it."""
    lines = {}
    for nonzero, words in ((True, "nonzero"), (False, "not negative, under a root or a log")):
        if alike := [need for need in dict.fromkeys(needs) if need.nonzero == nonzero]:
            texts = sorted(set(map(brief, dict.fromkeys(need.node for need in alike))))
            lines[f"{words}: {'; '.join(texts)}"] = alike
    return lines
