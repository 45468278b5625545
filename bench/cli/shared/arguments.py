"""The single arguments and options that several commands take, and the checks on their values.

Each is a type annotation. The parameter's name gives the flag, so `seed: Seed = None` makes `--seed`.
"""

import os
import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from twin.errors import InputError


class UnitsName(StrEnum):
    """The choices of `--units`."""

    SI = "si"
    KMH = "kmh"
    US = "us"


def stored_folder(given: Path) -> Path:
    """Return the folder of a stored test, which an argument may name by its run id."""
    from adapters.store.finding import folder_of

    return folder_of(given)


ScenarioPath = Annotated[Path, Argument(metavar="SCENARIO", help="The scenario's TOML file.")]
RunFolder = Annotated[
    Path,
    Argument(
        metavar="RUN", callback=stored_folder, help="The folder or the id of a run, a suite or a shift."
    ),
]
Firmware = Annotated[
    list[str] | None, Argument(metavar="[-- COMMAND]", help="Firmware for the bench to start and stop.")
]
Train = Annotated[Path | None, Option(metavar="FILE", help="A cut list to use in place of the scenario's.")]
Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="KEY=HEADER",
        help="Say which column of the cut list is which, as in track=Bowl. Repeatable.",
    ),
]
UnitsOption = Annotated[
    UnitsName | None,
    Option(
        "--units", help="Show speeds in m/s or km/h, or all in US units. By default as the scenario says."
    ),
]
Seed = Annotated[int | None, Option(metavar="N", help="A seed to use in place of the scenario's.")]
Plant = Annotated[
    str | None,
    Option(
        metavar="NAME|FILE",
        help="A plant to use in place of the scenario's: ideal, typical, worn, or a file.",
    ),
]
Workers = Annotated[
    int | None, Option(metavar="N", help="How many processes to use. By default one for each core.")
]
Scheduler = Annotated[str | None, Option(metavar="URL", help="Run on the Dask cluster with this scheduler.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document.")]
Junit = Annotated[Path | None, Option(metavar="FILE", help="Also write the JUnit XML to this file.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="The run's folder. By default a new one under runs/.")
]
Controls = Annotated[
    list[str] | None,
    Option(
        metavar="NAMES",
        help="The devices under test, by name (U1,M1,S1_1) or by group (upper, middle, park, switches). "
        "The name hump stands for the humping speed. By default all but hump.",
    ),
]
Expose = Annotated[bool, Option("--expose", help="Allow listening beyond loopback with no credentials.")]
NetworkFile = Annotated[
    Path | None,
    Option(
        metavar="FILE", help="A trained network. By default the scenario's, or one that comes with humpbench."
    ),
]
TraceToFile = Annotated[
    bool, Option("--trace-link", help="Write every frame on the link to link-trace.log in the run's folder.")
]
TraceToStderr = Annotated[
    bool, Option("--trace-link", help="Write every frame on the link to standard error.")
]


def split_names(values: list[str] | None) -> list[str] | None:
    """Return the names given to an option such as `--controls`, or None if the option was not given.

    Commas separate the names. A comma within a name is written with a backslash before it.
    """
    if not values:
        return None
    words = (word for value in values for word in value.replace("\\,", "\0").split(","))
    return [word.replace("\0", ",").strip() for word in words if word.strip()]


def split_pairs(texts: list[str] | None, flag: str, form: str) -> dict[str, str]:
    """Return the values of a repeatable option such as `--set NAME=VALUE`, by name. `form` is shown in an error."""
    pairs: dict[str, str] = {}
    for text in texts or ():
        name, equals, value = (part.strip() for part in text.partition("="))
        if not (name and equals):
            raise InputError(f"{flag} takes {form}, not {text!r}")
        if name in pairs:
            raise InputError(f"{flag}: {name} is given twice")
        pairs[name] = value
    return pairs


def parse_settings(texts: list[str] | None) -> dict[str, object]:
    """Return the values of `--set`. One that TOML or Python would take for a number or a truth value becomes that."""
    import tomllib

    settings: dict[str, object] = {}
    for name, text in split_pairs(texts, "--set", "NAME=VALUE").items():
        try:
            spelt = text.lower() if text in ("True", "False") else re.sub(r"^(-?)\.(?=\d)", r"\g<1>0.", text)
            settings[name] = tomllib.loads(f"value = {spelt}")["value"]
        except (ValueError, RecursionError):
            settings[name] = text
    return settings


def check_new_file(path: Path) -> None:
    """Raise `InputError` if a new file cannot be written at `path`, so that no long work is done in vain."""
    from adapters.files.safe_write import check_absent
    from adapters.store.folder import check_not_reserved

    check_absent(path)
    check_not_reserved(path)
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise InputError(f"{path}: cannot write in {folder}")


def prepare_junit_path(junit: Path, out: Path | None) -> None:
    """Check the JUnit file's path and make its folder, so that a bad path is refused before a long test."""
    from adapters.store.folder import check_not_reserved, check_output_name
    from adapters.store.pages import check_replaceable
    from dashboards.junit import JUNIT_KIND

    if junit.is_dir():
        raise InputError(f"--junit: {junit} is a folder; give a file's name")
    check_not_reserved(junit)
    check_output_name(junit, out)
    check_replaceable(junit, JUNIT_KIND)
    try:
        junit.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--junit: cannot make the folder {junit.parent}: {error.strerror}") from None
