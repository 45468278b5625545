"""The table of design rules that the `yard` commands print."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from bench.cli.printing import figure, print_table

if TYPE_CHECKING:
    from twin.design.rules import Rule


def print_rules(rules: Sequence["Rule"]) -> None:
    rows = (
        (
            rule.id,
            figure(rule.value, "z.2f"),
            "-" if rule.limit is None else f"{rule.bound} {rule.limit:g}",
            rule.unit,
            "holds" if rule.holds else "BROKEN",
            rule.where,
        )
        for rule in rules
    )
    print_table(("rule", "value", "limit", "unit", "result", "worst at"), rows, left=(0, 2, 3, 4, 5))


def explained(rules: Sequence["Rule"]) -> list[str]:
    return [f"{rule.id}: {rule.text}." for rule in rules]
