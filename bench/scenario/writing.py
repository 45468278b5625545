"""This module writes a scenario as the files that `load_scenario` reads, so that it can be run again or edited."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

from adapters.files.csv_file import write_csv
from adapters.files.plants import plant_text
from adapters.files.safe_write import Content, create_files
from adapters.files.toml_writing import toml_document
from adapters.files.yards import yard_text
from bench.scenario.loading import Scenario
from twin.core.job import Job

SCENARIO_NAME = "scenario.toml"
_OPTIONAL_COLUMNS = ("w0", "length_m", "axles", "bogies", "no_hump")


def write_scenario(folder: Path, scenario: Scenario, comment: str = "", name: str = SCENARIO_NAME) -> Path:
    """Write a scenario with all the files that it names into a folder, and return its path.

    Raises `InputError` if one of the files exists already or cannot be written.
    """
    job = scenario.job
    conditions = job.conditions
    names: dict[str, Any] = {"format": 1, "yard": "yard.toml", "train": "train.csv", "plant": "ideal"}
    names["units"] = None if scenario.units == "si" else scenario.units
    files: dict[str, Content] = {
        names["yard"]: yard_text(job.layout.yard).encode(),
        names["train"]: partial(write_csv, list(_rows(job)), False),
    }
    if not conditions.plant.is_ideal:
        # Even a preset gets a file, which keeps the seed of the plant's lasting differences.
        names["plant"] = "plant.toml"
        files[names["plant"]] = plant_text(conditions.plant, "ideal").encode()
    if conditions.locomotive is not None:
        names["locomotive"] = "locomotive.toml"
        files[names["locomotive"]] = toml_document(conditions.locomotive.model_dump()).encode()
    settings = conditions.model_dump(exclude_defaults=True, exclude={"plant", "locomotive"})
    settings["faults"] = [fault.model_dump(exclude_defaults=True) for fault in conditions.faults] or None
    tables = {
        "criteria": scenario.criteria.of_case(scenario.name).model_dump(exclude_defaults=True),
        "controller": scenario.controller.model_dump(exclude_unset=True),
        "link": scenario.link.model_dump(exclude_defaults=True),
    }
    files[name] = toml_document(names | settings | tables, comment).encode()
    create_files([(folder / file, content) for file, content in files.items()])
    return folder / name


def _rows(job: Job) -> Iterator[list[object]]:
    wagons = [(cut, wagon) for cut in job.cuts for wagon in cut.wagons]
    optional = [
        key
        for key in _OPTIONAL_COLUMNS
        if any(key in wagon.model_dump(exclude_defaults=True) for _, wagon in wagons)
    ]
    yield ["cut", "track", "wagon", "kind", "mass_t", *optional]
    for cut, wagon in wagons:
        values = (getattr(wagon, key) for key in ("mass_t", *optional))
        yield [cut.number, cut.track, wagon.id, wagon.kind, *map(_unambiguous, values)]


def _unambiguous(value: float | None) -> object:
    """Give a number with three decimals a fourth, since `22.125` could be read as 22 thousand."""
    return f"{value}0" if len(str(value).partition(".")[2]) == 3 else value
