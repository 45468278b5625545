"""Arrange judged runs as an MDF measurement: groups of signals, each group with its own sample times."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from io import BufferedRandom
from typing import Any, TypeVar

from adapters.store.mdf_file import MdfChannel, MdfGroup, write_mdf
from adapters.store.positions import position_samples
from adapters.store.record import samples_of
from bench.export.source import ExportSource, JudgedRun
from bench.export.tables import unit_in_name
from dashboards.formats import fit_for_xml

T = TypeVar("T")


# Each entry gives a channel's name, the field that it holds, its type and its comment.
_ChannelSpecs = Sequence[tuple[str, str, type, str]]
_POSITION: _ChannelSpecs = (
    ("speed", "radar_mps", float, "Radar speed of the leading cut; invalid with no reading"),
    ("true_speed", "speed_mps", float, "Its true speed"),
    ("target_speed", "target_mps", float, "Its ordered exit speed"),
    ("cut", "cut", int, "The leading cut"),
    ("top_stage", "stage", int, "The highest stage among the position's retarders"),
)
_PASSAGE: _ChannelSpecs = (
    ("pass_error", "error_mps", float, "Exit speed less the reachable target"),
    ("pass_entry_speed", "entry_mps", float, "Speed at entry"),
    ("pass_exit_speed", "exit_mps", float, "Speed at exit"),
    ("pass_target_speed", "target_mps", float, "The exit speed as ordered"),
    ("pass_reachable_speed", "reachable_mps", float, "The nearest to the target that braking could give"),
    ("pass_air", "air_m3", float, "Air used"),
    ("pass_cut", "cut", int, "The cut"),
    ("pass_judged", "judged", bool, "The passage is judged"),
)
_CUT: _ChannelSpecs = (
    ("place", "s_m", float, "Distance from the crest"),
    ("true_speed", "speed_mps", float, "True speed"),
    ("radar_speed", "radar_mps", float, "Radar speed; invalid with no reading"),
)
_COUPLING: _ChannelSpecs = (
    ("speed", "speed_mps", float, "Closing speed"),
    ("cut", "cut", int, "The cut that arrives"),
    ("too_fast", "too_fast", bool, "Faster than the limit"),
)
_TRAIN: _ChannelSpecs = (
    ("speed", "speed_mps", float, "True speed of the train"),
    ("pushed", "s_m", float, "How far it has been pushed"),
)
_NOTCH: _ChannelSpecs = (
    ("notch", "value", int, "The locomotive's notch, until the next sample; -1 is the brake"),
)
_LOOP: _ChannelSpecs = (
    ("wall_time", "wall_s", float, "Wall-clock time since the start"),
    ("ticks", "ticks", int, "Ticks so far"),
    ("overruns", "overruns", int, "Ticks so far that began a whole cycle late"),
    ("lateness", "lateness_ms", float, "The latest start of a tick since the sample before"),
    ("work", "work_ms", float, "The bench's longest work in a tick since the sample before"),
    ("response", "response_ms", float, "The controller's longest response since the sample before"),
)
# Each entry gives a channel's name, the kind of event that changes it, and its comment.
_OCCUPIED = ("occupied", "circuit", "The track circuit shows an axle")
_RETARDER = (
    ("stage", "command", "The stage commanded; 0 releases"),
    ("actual_stage", "stage", "The stage that the retarder is in, or is moving to"),
    _OCCUPIED,
)
_SWITCH = (
    ("set", "command", "The leg commanded: 0 left, 1 right"),
    ("leg", "throw", "The leg that the switch lies in, or is moving to: 0 left, 1 right"),
    _OCCUPIED,
)
_LINK_EVENTS = {
    "lost": "the link is lost",
    "restored": "the link is restored",
    "fallback": "the controller is silent, and the fallback applies",
    "resumed": "the controller is heard again",
    "late": "the bench is late",
}


def write_measurement(source: ExportSource, file: BufferedRandom) -> None:
    """Write the runs to an open file as one measurement. In a suite or a shift, each name begins with its case.

    A group with no samples is left out, because some tools cannot show one.
    """
    groups = (
        ("" if judged.case is None else f"{judged.case}.", group)
        for judged in source.runs
        for group in (*_sampled(judged), *_devices(judged), *_logs(judged))
        if group.times_s
    )
    write_mdf(groups, datetime.fromisoformat(source.result.started), _header_properties(source), file)


def _header_properties(source: ExportSource) -> dict[str, str]:
    result = source.result
    first = source.runs[0]
    facts = {
        "project": result.yard,
        "subject": result.controller,
        "run_id": first.result.run_id,
        "scenario": result.scenario,
        "plant": result.plant,
        "seed": result.seed,
        "controls": ", ".join(result.controls),
        "link": result.link or "none",
        "clock": result.clock,
        "verdict": result.verdict,
        "seal": f"{result.seal.state} {result.seal.sha256 or ''}".strip(),
        "reasons": " | ".join(result.reasons),
        "humpbench": first.run.meta.versions["humpbench"],
    }
    facts |= {"status" if p.case is None else f"{p.case}.status": p.result.status for p in source.runs}
    return {name: fit_for_xml(str(value)) for name, value in facts.items()}


def _sampled(judged: JudgedRun) -> Iterator[MdfGroup]:
    """Yield the groups that have a sample for each row of a table: positions, passages, cuts and so on."""
    traces = judged.trace_table()
    for name, samples in _group_by(position_samples(judged.run, traces), lambda s: s.position).items():
        yield _group(name, f"Position {name}, while a cut is near or in it", name, _POSITION, samples)
    for name, passages in _group_by(judged.result.passes, lambda passage: passage.position).items():
        yield _group(f"{name} passes", f"Each exit from {name}", name, _PASSAGE, passages, "exit_s")
    for cut, trace in _group_by(samples_of(traces), lambda sample: sample.cut).items():
        yield _group(f"cut {cut}", f"Cut {cut}, while it moves", f"cut_{cut}", _CUT, trace)
    yield _group("couplings", "Each coupling on a track", "coupling", _COUPLING, judged.result.couplings)
    pushing = list({e.time_s: e for e in judged.run.events if e.kind == "train"}.values())
    specs = (*_TRAIN, *_NOTCH) if judged.run.job.conditions.locomotive else _TRAIN
    yield _group("train", "The train, each second and at each change of notch", "train", specs, pushing)
    yield _group("loop", "The bench's account of its loop", "loop", _LOOP, judged.run.health)


def _group(
    name: str,
    comment: str,
    prefix: str,
    specs: _ChannelSpecs,
    rows: Sequence[Any],
    time_field: str = "time_s",
) -> MdfGroup:
    """Return a group with a sample for each row. `time_field` names the field that holds the row's time."""
    channels = [
        MdfChannel(
            f"{prefix}.{channel}", kind, unit_in_name(field), meaning, [getattr(row, field) for row in rows]
        )
        for channel, field, kind, meaning in specs
    ]
    return MdfGroup(name, comment, [getattr(row, time_field) for row in rows], channels)


def _devices(judged: JudgedRun) -> Iterator[MdfGroup]:
    """Yield a group for each signal of each retarder and switch, with a sample at each change."""
    layout = judged.run.job.layout
    changes = _group_by(judged.run.events, lambda event: (event.kind, event.device))
    devices = [(r.name, _RETARDER) for r in layout.retarders] + [(s.name, _SWITCH) for s in layout.switches]
    for device, signals in devices:
        for signal, kind, meaning in signals:
            # Every device starts released, clear and lying left.
            steps = {0.0: 0} | {event.time_s: int(event.value) for event in changes.get((kind, device), ())}
            # Tools draw a channel only as far as its last sample.
            steps[judged.run.recorded_s] = steps[max(steps)]
            name = f"{device}.{signal}"
            channel = MdfChannel(name, int, "", meaning, list(steps.values()))
            yield MdfGroup(name, "Each value holds until the next", list(steps), [channel])


def _logs(judged: JudgedRun) -> Iterator[MdfGroup]:
    """Yield the groups of text: the safety violations, and the faults."""
    violations = [(e.time_s, f"{e.kind} ({e.blame}): {e.text}") for e in judged.result.safety_events]
    yield _log("violations", "Safety violations, and who is blamed", violations)
    faults = []
    for event in judged.run.events:
        if event.kind in ("fault", "fault_over"):
            fault = judged.result.faults[int(event.value)]
            verb = "begins" if event.kind == "fault" else "ends"
            faults.append((event.time_s, f"fault {fault.number} {verb}: {fault.text}"))
        elif event.kind in _LINK_EVENTS:
            faults.append((event.time_s, _LINK_EVENTS[event.kind]))
    yield _log("faults", "Injected faults, and troubles of the link and the loop", faults)


def _log(name: str, comment: str, entries: Iterable[tuple[float, str]]) -> MdfGroup:
    """Return a group of texts. Entries of the same moment are joined into one sample."""
    moments = _group_by(sorted(dict.fromkeys(entries), key=lambda entry: entry[0]), lambda entry: entry[0])
    texts = [" | ".join(text for _, text in together) for together in moments.values()]
    return MdfGroup(name, comment, list(moments), [MdfChannel(f"bench.{name}", str, "", comment, texts)])


def _group_by(rows: Iterable[T], key: Callable[[T], Any]) -> dict[Any, list[T]]:
    groups: defaultdict[Any, list[T]] = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups
