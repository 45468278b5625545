"""The public interface as a set of facts. A later release may add to the set, and take nothing from it."""

import dataclasses
import inspect
import json
import shlex
from enum import EnumType
from typing import get_args

import typer
from pydantic import BaseModel
from typer.testing import CliRunner

import bench
import twin
from bench.cli import app
from bench.cli.shared.groups import ControllerName, ControllerOptions
from bench.running.options import RunOptions
from pytest_humpbench.driver import Humpbench
from tests.kit import scenario


def ask(*words):
    """What a command prints with --json."""
    done = CliRunner().invoke(app, [*words, "--json"], catch_exceptions=False)
    return json.loads(done.stdout)


def keys(value, path=""):
    """Of a JSON document, such as `.passes[].cut`."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, f"{path}[]")}
    if isinstance(value, dict):
        return {
            key for name, item in value.items() for key in (f"{path}.{name}", *keys(item, f"{path}.{name}"))
        }
    return set()


def _takes_controller(name):
    return ControllerOptions(controller=name).apply(scenario()).controller.name == name


def _choices(option):
    if "--controller" in option.opts:  # It also takes a class, so its type does not list the names.
        return [name for name in ControllerName if _takes_controller(name)]
    given = option.type_descriptor.annotation
    return [
        choice.value for kind in (given, *get_args(given)) if isinstance(kind, EnumType) for choice in kind
    ]


def commands(command=None, name="humpbench"):
    command = command or typer.main.get_command(app)
    yield name
    arguments = [one for one in command.params if one.param_type_name == "argument"]
    yield from (f"{name} ARGUMENT {number}" for number, _ in enumerate(arguments, 1))
    for option in (one for one in command.params if one not in arguments):
        for flag in (*option.opts, *option.secondary_opts):
            yield f"{name} {flag}" + " VALUE" * (not option.is_flag)
            yield from (f"{name} {flag} {choice}" for choice in _choices(option))
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, f"{name} {word}")


def _members(name, thing):
    yield name
    if inspect.isfunction(thing):
        for place, one in enumerate(inspect.signature(thing).parameters.values()):
            yield f"{name}({one.name})" + f" at {place}" * (one.kind == one.POSITIONAL_OR_KEYWORD)
        return
    if dataclasses.is_dataclass(thing):
        yield from (f"{name}.{field.name}" for field in dataclasses.fields(thing))
    elif issubclass(thing, BaseModel):
        yield from (f"{name}.{field}" for field in thing.model_fields)


def python():
    for package in (bench, twin):
        for name in package.__all__:
            yield from _members(f"{package.__name__}.{name}", getattr(package, name))
    for owner, names in {
        twin.Job: "with_conditions with_planning",
        bench.Result: "as_dict",
        Humpbench: "run run_async accept accept_async listening listening_async emulator",
    }.items():
        for name in names.split():
            yield from _members(f"{owner.__name__}.{name}", getattr(owner, name))
    options = {field.name for field in dataclasses.fields(RunOptions)} - {"recording", "showing"}
    yield from (f"bench.run({name})" for name in options)


def default_maps(scenario, controls):
    for one in ask("signals", scenario, "--controls", *controls.split()):
        modbus = [one["modbus"][key] for key in ("address", "format", "scale")]
        places = (one["name"], one["direction"], one["unit"], *modbus, one["mqtt"], one["opcua"])
        yield f"signal with {controls}: {json.dumps(places, ensure_ascii=False)}"


def facts(questions):
    """In the folder of a release's stored files. Each question is a command line."""
    found = {*commands(), *python()}
    for controls in ("U1", "M1,P1,S1_1,hump", "U1,P1 --targets own"):
        found.update(default_maps("scenario.toml", controls))
    for question in questions:
        found.update(f"{question}: {key}" for key in keys(ask(*shlex.split(question))))
    return found
