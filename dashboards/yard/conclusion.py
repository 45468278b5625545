"""Choose the design rules that the banner of a yard's page names, and word their figures."""

from typing import NamedTuple

from dashboards.formats import digits_apart, fixed
from twin.design.rules import Review, Rule


class Named(NamedTuple):
    """A rule as the banner names it."""

    id: str
    name: str
    finding: str  # The worst value against the limit, and where it is.


class Banner(NamedTuple):
    """The rules that the banner names."""

    broken: list[Named]
    # If none is broken, the rules whose limit is zero, and which of the others is nearest to its limit.
    from_zero: list[Named]
    nearest: Named | None
    unchecked: list[Named]  # Those that hold only because the yard has nothing to which they apply.


def banner(review: Review) -> Banner:
    """Return the broken rules, or else the rules with the least margin."""
    measured = [rule for rule in review.rules if rule.value is not None and review.holds]
    nearest = min((rule for rule in measured if rule.limit), key=_margin, default=None)
    return Banner(
        broken=[_named(rule) for rule in review.rules if not rule.holds],
        # A margin is a share of the limit, so a rule whose limit is zero cannot be ranked with the others.
        from_zero=[_named(rule) for rule in measured if not rule.limit],
        nearest=None if nearest is None else _named(nearest),
        unchecked=[_named(rule) for rule in review.rules if rule.holds and rule.value is None],
    )


def _margin(rule: Rule) -> float:
    assert rule.value is not None and rule.limit
    return abs(rule.value / rule.limit - 1)


def _named(rule: Rule) -> Named:
    name = rule.id.replace("_", " ")
    if rule.value is None or rule.limit is None:
        return Named(rule.id, name, rule.where)
    # A broken rule must not read as if its value were on the limit.
    value = fixed(rule.value, 2 if rule.holds else digits_apart(rule.value, rule.limit))
    limit = f"{rule.bound} {rule.limit:g} {rule.unit}"
    meaning = {"arrival": " past the design point", "stopping": " of the permitted braking"}.get(rule.id, "")
    return Named(
        rule.id, name, f"the worst value is {value} {rule.unit}{meaning}, and must be {limit} ({rule.where})"
    )
