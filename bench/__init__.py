"""The test bench: it loads a scenario, runs it against a controller, and judges the record."""

import logging
from typing import TYPE_CHECKING

from twin.lazy_imports import on_demand

if TYPE_CHECKING:
    from bench.running.runner import run, run_async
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
    "run_async",
]
__getattr__ = on_demand(
    __name__,
    {
        "bench.verdict.result": "Result",
        "bench.running.runner": "run run_async",
        "bench.suite.reporting": "report",
        "bench.suite.result": "SuiteResult",
        "bench.suite.running": "accept accept_async",
        "bench.scenario.loading": "Scenario load_scenario",
    },
)
