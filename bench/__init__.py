"""The test bench loads a scenario, runs it against a controller, and judges the record.

`load_scenario` reads a scenario file. `run` humps its train once, and `accept` runs the whole acceptance suite on its
yard. `report` judges a stored run again. These names are imported on first use, so that `--help` is quick.

- `cli` parses each command and prints its result.
- `assurance` verifies a sealed test and tests the bench itself, and `hunt` searches for a controller's worst case.
- `studies` runs experiments of many runs, which ask about the hump and not about a controller.
  `calibration` fits a plant to a real log, and `history` sums stored tests by firmware.
- `shift` humps many trains in a row, on tracks that fill.
- `regression` compares and replays stored runs, and `export` writes them in other formats.
- `monitoring` feeds InfluxDB and the live page.
- `suite` builds the standard cases, runs them, and gives their joint verdict.
- `running` carries out one run.
- `adviser` works out hints for operators, and `scenario` reads the scenario file.
- `verdict` judges a record, and `controllers` holds the built-in controllers and their defects.
- `samples` holds the shipped yards and trains, and `wording` puts counts and lists into messages.
  `interrupts` decides what Ctrl-C does to a command, and `pauses` when Python may pause one.

Each line of that list imports only from the lines below it.
"""

import logging
from typing import TYPE_CHECKING

from twin.lazy_imports import on_demand

if TYPE_CHECKING:
    from bench.running.runner import run, run_again, run_async
    from bench.scenario.loading import Scenario, load_scenario
    from bench.suite.reporting import report
    from bench.suite.result import SuiteResult
    from bench.suite.running import accept, accept_async
    from bench.verdict.result import Result

logging.getLogger(__name__).addHandler(logging.NullHandler())

__all__ = [
    "Result",
    "Scenario",
    "SuiteResult",
    "accept",
    "accept_async",
    "load_scenario",
    "report",
    "run",
    "run_again",
    "run_async",
]
__getattr__ = on_demand(
    __name__,
    {
        "bench.verdict.result": "Result",
        "bench.running.runner": "run run_again run_async",
        "bench.suite.reporting": "report",
        "bench.suite.result": "SuiteResult",
        "bench.suite.running": "accept accept_async",
        "bench.scenario.loading": "Scenario load_scenario",
    },
)
