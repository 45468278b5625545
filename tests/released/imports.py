"""The imports that a release showed or exported, besides `bench.__all__` and `twin.__all__`, as a set of facts.

Run as a script in a release's checkout, this prints that release's `imports.txt`.
"""

import dataclasses
import inspect
from importlib import import_module
from importlib.util import find_spec

EXPORTING = ("adapters.files.tables", "adapters.links.link", "dashboards.plan", "dashboards.report")
SHOWN = {
    "bench.cli": "app main",
    "bench.running.options": "RunOptions",
    "bench.shift.core": "hump_shift staff",
    "bench.shift.outcome": "add_up Totals TrainOutcome",
    "bench.shift.trains": "Trains",
    "pytest_humpbench.driver": "Humpbench",
}
RUNNABLE = ("bench", "bench.samples.gravity", "dashboards.grafana")  # with `python -m`


def _facts_of(name, thing):
    yield name
    if inspect.isfunction(thing):
        for place, one in enumerate(inspect.signature(thing).parameters.values()):
            if one.kind == one.POSITIONAL_OR_KEYWORD:
                yield f"{name}({one.name}) at {place}"
            elif one.kind == one.KEYWORD_ONLY:
                yield f"{name}({one.name})"
    elif inspect.isclass(thing):
        if dataclasses.is_dataclass(thing):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(thing) if field.name[0] != "_")
        elif inspect.isfunction(thing.__init__):
            yield from _facts_of(f"{name}.__init__", thing.__init__)
        for member in dir(thing):
            if not member.startswith("_"):
                yield from _facts_of(f"{name}.{member}", inspect.getattr_static(thing, member))


def facts():
    names = {module: import_module(module).__all__ for module in EXPORTING}
    names |= {module: shown.split() for module, shown in SHOWN.items()}
    found = {f"python -m {package}" for package in RUNNABLE if find_spec(f"{package}.__main__")}
    for module, own in names.items():
        for name in own:
            found.update(_facts_of(f"{module}.{name}", getattr(import_module(module), name)))
    return found


if __name__ == "__main__":
    print(*sorted(facts()), sep="\n")
