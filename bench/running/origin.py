"""This module notes what a test is made from, as it begins: its firmware, its input files and its settings."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from adapters.store.metadata import HashedFile, Origin, Setting
from bench.controllers.built_in import BuiltIn
from bench.running.channel import Channel
from bench.running.options import RunOptions
from bench.scenario.loading import LinkSettings, Scenario, hashed
from bench.verdict.provenance import changed_conditions, changed_settings
from twin.errors import InputError

_DEFAULT_TIMEOUT_S = RunOptions.timeout_s


def files_in_command(command: Sequence[str]) -> list[Path]:
    """Return the program that a command starts, and each file that its other words name."""
    program = shutil.which(command[0]) if command else None
    # A word may be a script, or a shell's whole command line.
    words = (piece for word in command[1:] for piece in (word, *word.split()))
    return [Path(name) for name in dict.fromkeys(filter(None, (program, *filter(os.path.isfile, words))))]


def _readable(role: str, paths: Iterable[Path]) -> Iterator[HashedFile]:
    """Yield the hashes of those files that can be read. A program may be executable and not readable."""
    return (hashed(role, path) for path in paths if os.access(path, os.R_OK))


def _firmware(scenario: Scenario, options: RunOptions, channels: Sequence[Channel]) -> Iterator[HashedFile]:
    # The bench cannot see that the device holds a file which the user names, so the role tells the two apart.
    yield from (hashed("named by the user", Path(path)) for path in options.firmware)
    in_command = files_in_command(options.command)
    yield from _readable("program that the bench started", in_command[:1])
    yield from _readable("in that program's command", in_command[1:])
    yield from _readable("Python controller", scenario.python.files() if scenario.python else ())
    yield from _readable(
        "model", (Path(channel.address.path) for channel in channels if channel.restarts_controller)
    )


def _wirings(options: RunOptions, channels: Sequence[Channel]) -> Iterator[HashedFile]:
    paths = (options.wiring, *(channel.wiring.source for channel in channels))
    return (
        hashed("wiring", path) for path in dict.fromkeys(Path(path) for path in paths if path is not None)
    )


def _settings(scenario: Scenario, options: RunOptions) -> Iterator[Setting]:
    yield from changed_conditions(scenario.job.conditions)
    yield from changed_settings("link", scenario.link, LinkSettings())
    if not options.linked:
        yield from changed_settings("controller", scenario.controller, BuiltIn(name=scenario.reference))
    if options.linked and options.timeout_s != _DEFAULT_TIMEOUT_S:
        yield Setting(key="--timeout", value=f"{options.timeout_s:g}", default=f"{_DEFAULT_TIMEOUT_S:g}")
    if options.reset:  # Its arguments may hold a password.
        yield Setting(key="--reset", value=Path(options.reset[0]).name, default=None)


def origin_of(
    scenario: Scenario,
    options: RunOptions,
    channels: Sequence[Channel],
    more_inputs: Iterable[HashedFile] = (),
    more_settings: Iterable[Setting] = (),
) -> Origin:
    """Return what a test is made from. Raises `InputError` if the user's firmware cannot be read, or takes no part."""
    if options.firmware and not options.linked and scenario.python is None:
        raise InputError(
            "--firmware names what is under test, and with no link that is a built-in controller"
        )
    network = scenario.controller.adviser.network if scenario.controller.name == "adviser" else None
    networks = _readable("adviser's network", [Path(network)] if network else [])
    return Origin(
        firmware=list(_firmware(scenario, options, channels)),
        inputs=list(dict.fromkeys((*scenario.inputs, *networks, *_wirings(options, channels), *more_inputs))),
        settings=[*_settings(scenario, options), *more_settings],
    )
