"""This module works out what a result says of its own making: the versions, the files, and the settings.

An eased test must not read like the standard one, so every setting that differs from its default is listed, and each
limit that allows more than its default is marked.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pydantic import BaseModel

from adapters.store.metadata import Origin, Setting
from adapters.store.record import RunRecord
from bench.verdict.criteria import EMPTY_APPLICATIONS, HUMPING_TIME_RATIO, Criteria
from bench.verdict.own_targets import COUNTS, MEAN_LIMITS
from bench.verdict.result import Provenance
from twin.inputs.conditions import Conditions
from twin.inputs.plant import IDEAL
from twin.inputs.presets import PRESETS

_EASIER_IF_HIGHER = ("mean_error_mps", "sigma_mps", "max_error_mps", "safety_violations")
_EASIER_IF_LOWER = ("confidence", "min_passes")
# A requirement on one of these measures takes the place of its built-in limit.
_BUILT_IN_LIMITS = {
    "empty_applications": EMPTY_APPLICATIONS,
    "humping_time": HUMPING_TIME_RATIO,
    "freezes": 0,
    **MEAN_LIMITS,
    **dict.fromkeys(COUNTS, 0),
}
_USUAL_OUTLIER_LIMIT_MPS = 2.5  # That which `humpbench init` writes.
_MOST_ITEMS = 12  # A longer list or table, such as the free length of each track, takes one line.


def _written(value: object) -> str:
    """Return a value much as TOML has it."""
    if isinstance(value, dict):
        return (
            "{"
            + ", ".join(f"{key} = {_written(item)}" for key, item in value.items() if item is not None)
            + "}"
        )
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value, ensure_ascii=False)


def _differences(key: str, value: object, default: object) -> Iterator[Setting]:
    if value == default:
        return
    if isinstance(value, dict) and isinstance(default, dict) and (default or len(value) <= _MOST_ITEMS):
        for name in dict.fromkeys((*value, *default)):
            yield from _differences(f"{key}.{name}".lstrip("."), value.get(name), default.get(name))
    elif isinstance(value, list) and value and isinstance(value[0], dict):
        yield from (
            Setting(key=f"{key} #{n}", value=_written(item), default=None) for n, item in enumerate(value, 1)
        )
    else:
        shown = None if default in (None, [], {}) else _written(default)
        yield Setting(key=key, value="none" if value is None else _written(value), default=shown)


def _all_values(model: BaseModel) -> dict[str, Any]:
    """Return a model as plain data, with the keys that a dump leaves out when they have their defaults."""
    dumped = model.model_dump(mode="json")
    values: dict[str, Any] = {}
    for name, value in model:
        if isinstance(value, BaseModel):
            values[name] = _all_values(value)
        elif isinstance(value, tuple) and value and isinstance(value[0], BaseModel):
            values[name] = [item.model_dump(mode="json", exclude_defaults=True) for item in value]
        else:
            values[name] = dumped.get(name, list(value) if isinstance(value, tuple) else value)
    return values


def changed_settings(
    table: str, given: BaseModel, default: BaseModel, without: Sequence[str] = ()
) -> list[Setting]:
    """Return the settings of a scenario's table that differ from those of `default`."""
    values, defaults = (
        {key: value for key, value in _all_values(model).items() if key not in without}
        for model in (given, default)
    )
    return list(_differences(table, values, defaults))


def changed_conditions(conditions: Conditions) -> list[Setting]:
    """Return the conditions that differ from their defaults. A plant is compared with the preset of its name.

    So a plant that only calls itself "worn" shows how it differs, and one from a file shows all its effects.
    """
    plant = conditions.plant
    return [
        *changed_settings("", conditions, Conditions(), ("seed", "plant")),
        *changed_settings("plant", plant, PRESETS.get(plant.name, IDEAL), ("name", "seed")),
    ]


def _changed_criteria(criteria: Criteria) -> Iterator[Setting]:
    default = Criteria()
    eased = {key for key in _EASIER_IF_HIGHER if getattr(criteria, key) > getattr(default, key)}
    eased |= {key for key in _EASIER_IF_LOWER if getattr(criteria, key) < getattr(default, key)}
    if (criteria.outlier_limit_mps or 0.0) > _USUAL_OUTLIER_LIMIT_MPS:
        eased.add("outlier_limit_mps")
    for setting in changed_settings("criteria", criteria, default, ("requirements",)):
        yield setting.changed(eased=setting.key.removeprefix("criteria.") in eased)
    for number, requirement in enumerate(criteria.requirements, 1):
        built_in = _BUILT_IN_LIMITS.get(requirement.measure) if requirement.scope == "all" else None
        left_out = {"text", "shown_in", *(("measure", "limit") if requirement.holds else ())}
        yield Setting(
            key=f"criteria.requirements #{number}",
            value=_written(requirement.model_dump(mode="json", exclude_defaults=True, exclude=left_out)),
            default=None if built_in is None else f"a limit of {built_in:g}",
            eased=built_in is not None and requirement.limit > built_in,
        )


def provenance_of(
    origin: Origin | None,
    criteria: Criteria,
    versions: Mapping[str, str],
    cycle_ms: int | None,
    device_versions: Sequence[str] = (),
) -> Provenance:
    """Return the provenance of a test. `origin` is None for a test of release 1.0.0."""
    known = origin or Origin()
    return Provenance(
        versions=dict(versions),
        cycle_ms=cycle_ms,
        firmware=[file.model_dump() for file in known.firmware],
        device_versions=list(device_versions),
        inputs=[file.model_dump() for file in known.inputs],
        settings=[setting.model_dump() for setting in (*_changed_criteria(criteria), *known.settings)],
        all_settings_known=origin is not None,
    )


def read_provenance(run: RunRecord, criteria: Criteria) -> Provenance:
    """Return the provenance of one run."""
    meta = run.meta
    origin = meta.origin or Origin(settings=changed_conditions(run.job.conditions))
    versions = list(read_device_versions(run).values())
    provenance = provenance_of(origin, criteria, meta.versions, run.job.conditions.cycle_ms, versions)
    return provenance if meta.origin else replace(provenance, all_settings_known=False)


def read_device_versions(run: RunRecord) -> dict[str, str]:
    """Return the version that the controller gave on each link, by the link's name."""
    several = len(run.meta.channels) > 1
    return {
        channel.name: f"{version} (0x{version:X})" + (f" on the link {channel.name}" if several else "")
        for channel in run.meta.channel_outcomes
        if (version := channel.firmware_version)
    }


def note_eased(provenance: Provenance) -> Iterator[str]:
    """Yield a note that names the limits which are easier than the standard ones, if there are any."""
    eased = [
        f"{setting['key'].removeprefix('criteria.')} is {setting['value']} in place of {setting['default'] or 'none'}"
        for setting in provenance.settings
        if setting["eased"]
    ]
    if eased:
        yield f"the criteria are easier than the standard ones: {'; '.join(eased)}"
