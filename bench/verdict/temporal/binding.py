"""This module finds the signals that a requirement over time names in a yard.

In place of a device's name, a sentence may say `position`, `retarder` or `switch`. It then holds for each such device
under test, and a retarder goes with its own position.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from adapters.files.units import UNITS, parse_quantity
from bench.verdict.temporal.syntax import RELATIONS, Comparison, IsOn, Sentence, Term, signals_in
from twin.core.signals import BENCH, HUMP, Signal, SignalTable
from twin.field.signal_table import every_signal, owner_of
from twin.inputs.layout import Layout
from twin.inputs.spec import suggestion

_ANY_DEVICE = ("position", "retarder", "switch")


class Instance(NamedTuple):
    """A sentence applied to particular devices."""

    signals: Mapping[str, Signal]  # By the name that the sentence gives each.
    devices: tuple[str, ...]  # The devices, as `--controls` names them, that have those signals.


def _yard_signals(layout: Layout) -> Mapping[str, Signal]:
    if "by name" not in layout.signals:
        everything = every_signal(layout, ["all", HUMP])
        layout.signals["by name"] = {signal.name: signal for signal in everything if signal.device != BENCH}
    signals: Mapping[str, Signal] = layout.signals["by name"]
    return signals


def _choices(layout: Layout, words: Collection[str]) -> list[dict[str, str]]:
    """Return each choice of devices for the words that stand for any."""
    if "switch" in words:
        if len(words) > 1:
            raise ValueError("switch cannot go with position or retarder; name the devices")
        return [{"switch": switch.name} for switch in layout.switches]
    if "retarder" in words:
        return [
            {"retarder": one.name, "position": layout.positions[one.position].name}
            for one in layout.retarders
        ]
    return [{"position": position.name} for position in layout.positions] if words else [{}]


def instances_of(sentence: Sentence, layout: Layout) -> list[Instance]:
    """Return the sentence for each choice of devices in the yard. Raises `ValueError` for an unknown signal."""
    known = _yard_signals(layout)
    words = {name.rpartition(".")[0] for name in sentence.signals if name not in known}.intersection(
        _ANY_DEVICE
    )
    instances = []
    for choice in _choices(layout, words):
        signals = {}
        for written in sentence.signals:
            device, _, quantity = written.rpartition(".")
            name = f"{choice[device]}.{quantity}" if device in words else written
            if name not in known:
                hint = suggestion(name, known) or "; `humpbench signals` lists them"
                raise ValueError(f"the yard has no signal {name!r}{hint}")
            signals[written] = known[name]
        owners = (owner_of(layout, signal) for signal in signals.values())
        instances.append(Instance(signals, tuple(dict.fromkeys(filter(None, owners)))))
    return instances


def check_sentence(sentence: Sentence, layout: Layout) -> None:
    """Raise `ValueError` unless the yard has the sentence's signals, and each is used as its kind allows."""
    if not (instances := instances_of(sentence, layout)):
        raise ValueError("the yard has no device of that kind")
    signals = instances[0].signals
    if not instances[0].devices:
        raise ValueError("it names no signal of a device, so it demands nothing of a controller")
    for part in sentence.parts:
        if isinstance(part, IsOn) and signals[part.signal].high != 1:
            raise ValueError(f"{part.signal} is a number, so compare it, as in ({part.signal} > 0)")
        if isinstance(part, Comparison):
            _check_comparison(part, signals)


def _check_comparison(comparison: Comparison, signals: Mapping[str, Signal]) -> None:
    """Raise `ValueError` if its units do not fit, or if it comes out the same for every value of its one signal."""
    unit = unit_of(comparison, signals)
    constant = sum(term.sign * number_of(term, unit) for term in comparison.terms)
    named = [(term.sign, term.signal) for term in comparison.terms if term.signal is not None]
    if len(named) > 1:
        return
    sign, name = named[0]
    signal = signals[name]
    on_the_limit = min(max(-sign * constant, signal.low), signal.high)
    values = (signal.low, signal.high, on_the_limit if signal.kind == "real" else round(on_the_limit))
    if len({RELATIONS[comparison.relation](sign * value + constant, 0.0) for value in values}) == 1:
        raise ValueError(
            f"{name} lies from {signal.low:g} to {signal.high:g}, so its comparison never changes"
        )


def unit_of(comparison: Comparison, signals: Mapping[str, Signal]) -> str:
    """Return the unit of a comparison's signals. Raises `ValueError` if they have different ones."""
    first, *others = signals_in(comparison)
    for name in others:
        if signals[name].unit != signals[first].unit:
            raise ValueError(f"{first} and {name} have different units, and cannot be compared")
    return signals[first].unit


def number_of(term: Term, unit: str) -> float:
    """Return a term's number in this unit, or 0 for a signal. Raises `ValueError` if its own unit does not fit."""
    number, _, written = (term.number or "0").partition(" ")
    if written in ("", unit):
        return float(number)
    if unit not in UNITS or (value := parse_quantity(f"{number} {written}", unit)) is None:
        raise ValueError(
            f"{term.number} is compared with {f'a signal in {unit}' if unit else 'a plain number'}"
        )
    return value


def tested_instances(sentence: Sentence, layout: Layout, controls: Collection[str]) -> list[Instance]:
    """Return the instances that concern a device under test."""
    return [one for one in instances_of(sentence, layout) if any(name in controls for name in one.devices)]


def signals_to_log(
    sentences: Iterable[Sentence], layout: Layout, controls: Collection[str], tables: Sequence[SignalTable]
) -> list[Signal]:
    """Return those of the sentences' signals that have true values in a test whose controller has these tables.

    A stage that is worked by valves would stay 0, and so seem to keep any requirement. It is therefore left out.
    """
    carried = {signal.name for table in tables for signal in table}
    carried -= {
        f"{one.device}.{one.instead_of}" for table in tables for one in table.commands if one.instead_of
    }
    named = {
        signal.name: signal
        for sentence in sentences
        for instance in tested_instances(sentence, layout, controls)
        for signal in instance.signals.values()
    }
    return [
        signal
        for name, signal in named.items()
        if name in carried or (signal.direction, signal.given) == ("input", "always")
    ]
