"""Criteria from synthetic logs: the log's own controller must meet them, and a worse one must not."""

import json
import tomllib
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

from adapters.files.logs import Log, LogRow
from bench.calibration.suggestion import suggest_from_log, suggest_with_twin
from bench.cli import app
from bench.controllers.built_in import BuiltIn
from bench.running.simulation import simulate
from bench.scenario.loading import read_criteria
from bench.verdict.criteria import Criteria
from bench.verdict.logs import judge_log
from bench.verdict.verdict import judge
from benchmarks import synthetic_logs as logs
from benchmarks.calibration import LEARNING
from twin.errors import InputError
from twin.inputs.presets import TYPICAL

PLANT = TYPICAL.changed(seed=3)
COLUMNS = ["--position", "Retarder", "--target", "Requested", "--actual", "Exit", "--unit", "mph"]


def drawn(mean_mps, sigma_mps, seed, count=400, wild=0):
    errors = np.random.default_rng(seed).normal(mean_mps, sigma_mps, count)
    errors[:wild] += 3
    return Log(
        "log", {}, [LogRow(n, None, "A", 4.0, 4.0 + error) for n, error in enumerate(errors.tolist())], [], []
    )


@pytest.mark.parametrize(
    ("mean_mps", "sigma_mps", "verdict"), [(0.2, 0.1, "pass"), (0.32, 0.1, "fail"), (0.2, 0.18, "fail")]
)
def test_another_day_of_the_same_hump_passes_and_a_worse_one_fails(mean_mps, sigma_mps, verdict):
    criteria = Criteria(**suggest_from_log(drawn(0.2, 0.1, 1)).criteria)
    assert judge_log(drawn(mean_mps, sigma_mps, 2, 150), criteria).verdict == verdict


def test_wild_rows_do_not_loosen_the_limits():
    clean = suggest_from_log(drawn(0.2, 0.1, 1)).criteria
    assert suggest_from_log(drawn(0.2, 0.1, 1, wild=20)).criteria == pytest.approx(clean, abs=0.011)


def test_a_small_mean_is_limited_by_a_requirement():
    criteria = Criteria(**suggest_from_log(drawn(0, 0.05, 1)).criteria)
    assert criteria.mean_error_mps == 0.15
    assert judge_log(drawn(0.1, 0.05, 2), criteria).verdict == "fail"


@pytest.fixture(scope="module")
def todays_log(tmp_path_factory):
    return logs.log_of(tmp_path_factory.mktemp("log"), logs.rows_of_runs(PLANT, LEARNING, range(21, 29)))


@pytest.fixture(scope="module")
def suggested(todays_log):
    return suggest_with_twin(todays_log, logs.hump(PLANT, LEARNING, 1))


@pytest.mark.system
def test_requests_that_were_out_of_reach_do_not_loosen_the_limits(todays_log, suggested):
    as_logged = np.std([row.exit_mps - row.target_mps for row in todays_log.rows if row.position[0] == "P"])
    assert suggested.criteria["sigma_mps"] < as_logged / 2.5
    assert Criteria(**tomllib.loads(suggested.as_toml())["criteria"]) == Criteria(**suggested.criteria)


@pytest.mark.system
@pytest.mark.parametrize(
    ("defect", "verdict"), [(None, "pass"), ("scatter=0.12", "fail"), ("target_offset=0.1", "fail")]
)
def test_on_the_bench_only_todays_controller_passes(suggested, defect, verdict):
    """Both defects are within the default limits, and within the log's plain sigma."""
    test = logs.hump(PLANT, BuiltIn(name="learning", defect=defect), 77, wagons=150)
    result = judge(simulate(replace(test, criteria=Criteria(**suggested.criteria))))
    assert result.verdict == verdict, result.reasons


@pytest.fixture
def judge_command(tmp_path):
    def judge_command(wagons, *options):
        log = logs.write(tmp_path / "log.csv", logs.FOREIGN_HEADER, logs.foreign_rows(wagons, 1))
        return CliRunner().invoke(
            app, ["judge", str(log), *COLUMNS, *map(str, options)], catch_exceptions=False
        )

    return judge_command


@pytest.mark.system
@pytest.mark.parametrize("with_twin", [False, True])
def test_the_printed_table_is_a_file_of_criteria(judge_command, tmp_path, with_twin):
    options = ["--suggest", *(["--scenario", logs.SMALL, "--entry", "Entry"] if with_twin else [])]
    path = tmp_path / "criteria.toml"
    path.write_text(judge_command(250, *options).stdout, "utf-8")
    result = json.loads(judge_command(250, *options, "--json").stdout)
    assert read_criteria(path) == Criteria(**result["criteria"]) and result["reach_checked"] == with_twin
    assert 0.2 < result["criteria"]["mean_error_mps"] < 0.35 and 0.14 < result["criteria"]["sigma_mps"] < 0.27


def test_a_short_log_suggests_nothing(judge_command):
    done = judge_command(10, "--suggest")
    assert done.exit_code == 3 and tomllib.loads(done.stdout) == {}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--entry", "Entry"], "--entry needs --suggest"),
        (["--suggest", "--weight", "Load"], "--weight needs --scenario"),
        (["--suggest", "--scenario", "s.toml"], "--scenario needs --entry"),
        (["--suggest", "--criteria", "s.toml"], "--criteria cannot go with --suggest"),
    ],
)
def test_options_that_would_do_nothing_are_refused(judge_command, options, message):
    with pytest.raises(InputError, match=message):
        judge_command(10, *options)
