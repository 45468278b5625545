"""Bad numbers, the limits, files in the way and damaged files: for the studies, the adviser and yard design."""

import contextlib
import json
import sqlite3
import sys
from functools import partial

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from bench.cli import app
from bench.cli.shared.ranges import MAX_VALUES, parse_numbers
from bench.studies.accuracy import norms
from bench.studies.cost.prices import MAX_YEARS, Prices, read_prices
from bench.studies.experiment.points import MAX_POINTS, Design
from bench.studies.necks import yards
from bench.studies.running import MAX_WORKERS, StudyOptions, run_tasks
from bench.studies.tasks import Task
from bench.wording import counted
from tests.kit import CASES, scenario, write_scenario
from twin.errors import InputError

SMALL, YARD, POINT = CASES / "small.toml", CASES / "hump4.toml", ("--sigma", 0.1, "--grade", 0.6)
COMMANDS = {
    **{("study", name): (SMALL,) for name in ("accuracy", "cost", "necks", "tuning")},
    ("study", "norm"): ("study", *POINT),
    ("study", "check"): ("study", "seen.csv", *POINT),
    ("adviser", "train"): (SMALL, "--out", "n.json"),
    ("adviser", "compare"): (SMALL,),
    ("yard", "new"): ("yard.toml",),
    ("yard", "show"): (YARD,),
    ("yard", "profile"): (YARD,),
}
FAULT = '[[faults]]\nkind = "retarder_weak"\ndevice = "P1a"\n'
NUMERIC = ("N", "M", "MPS", "KMH", "PERMILLE", "SHARE")


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("name", COMMANDS, ids=" ".join)
def test_every_numeric_option_refuses_what_is_absurd_and_leaves_nothing(name, tmp_path):
    whole = get_command(app)
    options = [p for p in whole.commands[name[0]].commands[name[1]].params if p.param_type_name == "option"]
    numeric = [p for p in options if (p.metavar or "").removesuffix(",...") in NUMERIC]
    assert numeric
    for option in numeric:
        for value in ("-3", str(10**30), *("nan", "inf") * (option.metavar != "N")):
            with pytest.raises(InputError, match=f"not '?({value}|1e\\+30)"):
                whole.main([*name, *map(str, COMMANDS[name]), option.opts[0], value], standalone_mode=False)
    assert not list(tmp_path.iterdir())


def test_a_list_has_commas_or_is_given_again_up_to_its_limit():
    assert parse_numbers(["0.1, 0.5", "-0", "0.5,0"], "--sigma", 0, 2) == (0.1, 0.5, 0)
    listed = [str(n / 100) for n in range(MAX_VALUES + 1)]
    assert len(parse_numbers(listed[1:], "--sigma", 0, 2)) == MAX_VALUES
    with pytest.raises(InputError, match="at most 100 values, not 101"):
        parse_numbers(listed, "--sigma", 0, 2)


@pytest.mark.parametrize(
    ("words", "refusal"),
    [
        (("accuracy", "missing.toml", "--trains", 10_000), "missing.toml"),
        (("accuracy", SMALL, "--trains", 10_001), "--trains is from 1 to 10000, not 10001"),
        (("cost", SMALL, "--trains", 10_000), "28 points are 280000 in all.*at most 200000"),
        (("tuning", SMALL, "--trains", 10_000), "33 controllers are 330000 in all"),
        (("necks", SMALL, *[YARD] * 21, "--trains", 10_000), "21 yards are 210000 in all"),
        (("necks", SMALL, *["missing.toml"] * yards.MAX_YARDS), "missing.toml"),
        (("necks", SMALL, *[YARD] * (yards.MAX_YARDS + 1)), "at most 100 yards, not 101"),
        (("necks", SMALL, "--scheduler", ""), "takes an address"),
    ],
)
def test_a_study_past_a_limit_is_refused(words, refusal, tmp_path):
    with pytest.raises(InputError, match=refusal):
        command("study", *words)
    assert not list(tmp_path.iterdir())


def test_the_other_limits_at_their_edges(monkeypatch, tmp_path):
    def design(points, trains):
        return Design(sigmas_mps=(0.1,) * points, grades=(0.6,), trains=trains)

    def prices(count):
        return Prices(**read_prices(None).model_dump() | {"trains_per_day": [55] * count})

    def kept(size):
        (tmp_path / "norms.json").write_text("{}".ljust(size))
        norms.read_study_file(tmp_path, norms.NORMS_NAME, norms.Norms)

    assert design(MAX_POINTS, 100) and StudyOptions(workers=MAX_WORKERS) and prices(MAX_YEARS)
    monkeypatch.setattr(norms, "MAX_FILE_BYTES", 2**20)
    for past, refusal in (
        (partial(design, MAX_POINTS + 1, 1), "2001 points.*at most 2000"),
        (partial(design, 1, 200_001), "at most 200000"),
        (partial(StudyOptions, workers=MAX_WORKERS + 1), "from 1 to 1024"),
        (partial(prices, MAX_YEARS + 1), "at most 100"),
        (partial(kept, 2**20), "is missing"),
        (partial(kept, 2**20 + 1), "1 M"),
    ):
        with pytest.raises((InputError, ValueError), match=refusal):
            past()


def test_a_cluster_needs_its_extra_before_a_folder_is_made(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"pip install.*\[cluster\]"):
        command("study", "necks", SMALL, "--scheduler", "not an address")
    assert not list(tmp_path.iterdir())


def test_a_users_file_is_not_replaced_by_a_table(tmp_path):
    (tmp_path / "trains.csv").write_text("mine")
    with pytest.raises(InputError, match=r"trains\.csv: it already exists"):
        command("study", "necks", SMALL, YARD, "--trains", 1, "--out", ".")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def toy(folder, name="toy", **options):
    tasks = [Task("a", partial(list, [1234.5]))]
    return run_tasks(name, {}, tasks, scenario(), StudyOptions(out=folder, **options)).by_task


def test_a_finished_study_says_that_it_writes_anew_and_another_kind_is_named(tmp_path):
    said = []
    assert toy(tmp_path, say=said.append) == toy(tmp_path, say=said.append) == {"a": [1234.5]}
    assert len(said) == 1 and "written anew" in said[0]
    with pytest.raises(InputError, match="it holds a `study toy`"):
        toy(tmp_path, "other")


@pytest.mark.parametrize(
    ("spoil", "refusal"),
    [
        ("PRAGMA user_version = 2", "format 2, newer than format 1"),
        ("PRAGMA user_version = 0", "is not a study's"),
        ("DROP TABLE answers", "damaged"),
        ("UPDATE question SET json = '{'", "damaged"),
        (lambda data: data.replace(b"1234.5", b"1284.5"), "damaged"),
        (lambda data: data.replace(b"1234.5", b"12\xff4.5"), "damaged"),
        (lambda data: data[: len(data) // 2], "damaged"),
        (lambda data: b"my notes", "damaged"),
    ],
)
def test_a_newer_or_damaged_journal_is_refused_and_left_alone(tmp_path, spoil, refusal):
    toy(tmp_path)
    path = tmp_path / "study.sqlite"
    if isinstance(spoil, str):
        with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as database:
            database.execute(spoil)
    else:
        path.write_bytes(spoil(path.read_bytes()))
    before = path.read_bytes()
    with pytest.raises(InputError, match=f"study.sqlite: .*{refusal}"):
        toy(tmp_path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    ("text", "refusal"),
    [
        ('{"format": 2, "new": 1}', "this file has format 2, newer than format 1"),
        ('{"format": 1, "poi', "it is damaged, or is not a"),
        ('{"format": true}', "it is damaged, or is not a"),
        ("[" * 100_000, "it is damaged, or is not a"),
    ],
    ids=["newer", "cut short", "no number", "nested"],
)
@pytest.mark.parametrize("words", [("norm", "."), ("check", ".", "seen.csv")])
def test_newer_or_damaged_norms_and_samples_are_refused(tmp_path, words, text, refusal):
    for name in ("norms.json", "samples.json"):
        (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=rf"^\w+\.json: {refusal}"):
        command("study", *words, *POINT)


def test_the_scenarios_faults_do_not_enter_the_norms(tmp_path):
    def studied(extra, out):
        path = write_scenario(tmp_path, f"[traffic]\nwagons = 6\n{extra}")
        return json.loads(
            command("study", "accuracy", path, *POINT, "--trains", 1, "--out", out, "--json").stdout
        )

    sound, faulty = studied("", "sound"), studied(FAULT, "faulty")
    assert faulty["points"] == sound["points"]
    assert faulty["notes"] == [*sound["notes"], "This study leaves out the scenario's faults."]


def test_one_is_singular():
    assert [counted(n, "train") for n in (0, 1, 1.0, 1.5, 1_000_000)] == [
        *("0 trains", "1 train", "1 train", "1.5 trains", "1000000 trains")
    ]
