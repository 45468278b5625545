"""This module lets an interrupted suite go on at the case that it had reached.

Stopping a suite must not be a way to try a case again until it passes. So the record of the unfinished case is kept,
and whatever it holds against the controller still counts.
"""

import hashlib
import itertools
import json
import sqlite3
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from adapters.store.folder import SIGNATURE_NAME, SUITE_LOCK_NAME, SUITE_NAME
from adapters.store.reader import read_run
from adapters.store.schema import COMPLETE
from adapters.store.seal import check_seal
from bench.running.channel import Channel
from bench.running.options import RunOptions
from bench.running.origin import origin_of
from bench.running.recording import library_versions
from bench.scenario.loading import Scenario
from bench.suite.manifest import SuiteManifest, has_record, read_manifest
from bench.suite.result import SuiteResult
from bench.verdict.sealing import describe_changes
from bench.wording import listed
from twin.core.job import Job
from twin.errors import InputError


def fingerprints(
    scenario: Scenario,
    cases: Collection[str],
    channels: Sequence[Channel],
    options: RunOptions,
    own_jobs: Sequence[Job] = (),
) -> dict[str, str]:
    """Return a digest of each thing that must be the same if a suite is to be resumed, by what messages call it."""
    job = scenario.job
    firmware = origin_of(scenario, options, channels).firmware
    specs = (job.layout.yard, job.conditions, *job.cuts, scenario.traffic, scenario.suite, scenario.link)
    things: dict[str, Any] = {
        "the scenario": [spec and spec.model_dump(mode="json") for spec in specs],
        "the criteria": scenario.criteria.model_dump(mode="json"),
        "the built-in controller": scenario.controller.model_dump(mode="json"),
        "the Python controller": scenario.python and (scenario.python.describe(), scenario.python.digest()),
        "the devices under test": scenario.signals(options.controls).devices,
        "the cases": list(cases),
        "your own cases": [
            spec.model_dump(mode="json") for own in own_jobs for spec in (own.conditions, *own.cuts)
        ],
        "the clock": options.clock,
        "the wiring": [(channel.address.protocol, channel.info.wiring) for channel in channels],
        "the label": options.label,
        "the commit": options.commit,
        "the firmware": [file.sha256 for file in firmware],
        "the version of the bench": library_versions()["humpbench"],
    }
    return {name: _digest(json.dumps(thing, sort_keys=True).encode()) for name, thing in things.items()}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def manifest_to_resume(folder: Path, wanted: dict[str, str]) -> SuiteManifest:
    """Return the manifest of a suite that may go on. `wanted` are the `fingerprints` of the test that is asked for.

    Raises `InputError` if the folder holds no suite, another test, or a suite that is finished.
    """
    if not (folder / SUITE_NAME).is_file():
        raise InputError(f"--resume: {folder} holds no suite")
    if (seal := check_seal(folder)).broken:  # Otherwise the change would get a new seal.
        raise InputError(f"--resume: {folder}: {describe_changes(seal)}")
    if (folder / SIGNATURE_NAME).exists():
        raise InputError(
            f"--resume: the suite in {folder} is signed; remove {SIGNATURE_NAME} if it is to go on"
        )
    manifest = read_manifest(folder)
    assert isinstance(manifest, SuiteManifest)
    if not manifest.fingerprints:
        raise InputError(f"--resume: the suite in {folder} is from a release that could not resume")
    if changed := [name for name, digest in wanted.items() if manifest.fingerprints.get(name) != digest]:
        raise InputError(
            f"--resume: the suite in {folder} differs in {listed(changed)}; "
            "give the options with which it began, or begin a new suite"
        )
    if manifest.issued is not None and all(is_finished(folder / name) for name in manifest.cases):
        raise InputError(f"--resume: the suite in {folder} is finished; `humpbench report` shows its result")
    return manifest


def can_go_on(result: SuiteResult) -> bool:
    """Return whether a suite ended before its last case did."""
    folder = Path(result.folder)
    return not is_finished(folder / result.cases[-1].name)


def is_finished(folder: Path) -> bool:
    """Return whether a case's folder has a record that went to its end, with the reference's run."""
    if not has_record(folder):
        return False
    meta = read_run(folder).meta
    return meta.ending is not None and meta.ending.status == COMPLETE and meta.reference is not None


def move_aside(folder: Path, name: str, manifest: SuiteManifest) -> str | None:
    """Rename what an unfinished case has left, and list its record in the manifest. Return that record's new name."""
    if not (folder / name).exists():
        return None
    names = (f"{name}-interrupted-{number}" for number in itertools.count(1))
    new_name = next(candidate for candidate in names if not (folder / candidate).exists())
    recorded = has_record(folder / name)
    if recorded:  # The manifest comes first, so that no crash can leave the record unlisted.
        manifest.interrupted[new_name] = name
        manifest.write(folder)
    try:
        (folder / name).rename(folder / new_name)
    except OSError as error:
        raise InputError(f"{folder / name}: cannot move it aside: {error.strerror}") from None
    return new_name if recorded else None


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Keep other benches from resuming the suite during the block. Raises `InputError` if one is running it.

    SQLite's lock works on every system, and ends with the process that holds it.
    """
    path = folder / SUITE_LOCK_NAME
    try:
        database = sqlite3.connect(path, timeout=0, isolation_level=None)
    except sqlite3.Error as error:
        raise InputError(f"{folder}: cannot write there: {error}") from None
    with closing(database):
        try:
            database.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE;")
        except sqlite3.OperationalError:
            raise InputError(f"{folder}: another bench is still running this suite") from None
        try:
            yield
        finally:
            database.close()
            path.unlink(missing_ok=True)
