"""An interrupted suite goes on where it stopped, and stopping it is no way to get another try."""

import asyncio
import json
import shutil
from dataclasses import replace

import pytest

import bench
from adapters.links.link import LinkError
from adapters.store.metadata import ChannelInfo
from adapters.store.reader import read_run
from adapters.store.record import Event
from bench.controllers.built_in import BuiltIn
from bench.running.options import RunOptions
from bench.suite.manifest import read_manifest
from bench.suite.pool import Pool
from bench.suite.reporting import report_suite
from bench.suite.resuming import can_go_on, fingerprints, locked
from bench.suite.running import Suite
from bench.verdict.verdict import examine
from tests.bench.verdict.records import new_folder
from tests.kit import humpbench, scenario, unseal, write_scenario
from twin.errors import InputError

pytestmark = pytest.mark.system

CASES = ["heavy", "weights", "mild-tail-wind"]
BASE = scenario(cycle_ms=100, step_ms=50)


def stopped(case=BASE, error=asyncio.CancelledError):
    """The folder of a suite that `error` stopped in the middle of its second case."""
    folder = new_folder()
    said = []

    def stop(progress):
        if len(said) == 3:
            return
        if said[-1].startswith("case 2") and progress.time_s > 0:
            said.append("stopped")
            raise error("the controller was silent") if error is LinkError else error

    options = RunOptions(controls=["U1"], out=folder, say=said.append, progress=stop)
    suite = Suite(case, CASES, options)
    try:
        asyncio.run(suite.hump())
    except asyncio.CancelledError:
        return folder
    shutil.rmtree(unseal(folder) / CASES[2])  # With no link, the suite went on.
    return folder


def test_a_resumed_suite_gives_the_result_of_one_that_was_never_stopped():
    folder = stopped()
    before = report_suite(folder)
    assert before.verdict == "inconclusive" and can_go_on(before)
    first = (folder / "heavy" / "run.sqlite").read_bytes()
    resumed = bench.accept(BASE, CASES, controls=["U1"], resume=folder)
    unbroken = bench.accept(BASE, CASES, controls=["U1"], out=new_folder())
    assert (resumed.verdict, resumed.levels["upper"].n) == ("pass", unbroken.levels["upper"].n)
    assert resumed.levels["upper"].sigma_mps == unbroken.levels["upper"].sigma_mps
    assert [case.name for case in resumed.cases] == ["weights-interrupted-1", *CASES]
    assert (folder / "heavy" / "run.sqlite").read_bytes() == first
    assert any("was interrupted, and resumed at" in note for note in resumed.notes)
    assert not can_go_on(resumed)
    with pytest.raises(InputError, match="is finished"):
        bench.accept(BASE, CASES, controls=["U1"], resume=folder)


def test_an_error_before_the_interruption_keeps_the_suite_from_passing():
    folder = stopped()
    # The same case under a controller that never brakes stands in for one that went wrong by chance.
    bad = stopped(replace(BASE, controller=BuiltIn(defect="dead_position")))
    manifest = json.loads((folder / "suite.json").read_text("utf-8"))
    manifest["run_id"] = json.loads((bad / "suite.json").read_text("utf-8"))["run_id"]
    (bad / "suite.json").write_text(json.dumps(manifest), "utf-8")
    shutil.rmtree(unseal(bad) / "heavy")
    result = bench.accept(BASE, CASES, controls=["U1"], resume=bad)
    assert [case.verdict for case in result.cases] == ["inconclusive", "pass", "pass", "pass"]
    assert result.verdict == report_suite(bad).verdict == "inconclusive"


def test_a_suite_whose_controller_went_silent_goes_on_but_cannot_pass():
    said = []
    result = bench.accept(BASE, CASES, controls=["U1"], resume=stopped(error=LinkError), say=said.append)
    assert [case.verdict for case in result.cases] == ["inconclusive", "pass", "pass", "pass"]
    assert result.verdict == "inconclusive" and "the controller was silent" in result.reasons[0]
    assert said[0].startswith("warning: the suite goes on, but cannot pass")


@pytest.mark.parametrize(
    ("status", "event", "clock", "blocks"),
    [
        ("the firmware exited with code 1", None, "lockstep", True),
        ("no controller came to modbus://127.0.0.1:5020 within 60 s", None, "realtime", False),
        ("the reset command relay ended with code 1", None, "realtime", False),
        ("it was interrupted", "pause", "lockstep", True),
        ("it was interrupted", "fallback", "realtime", True),
        ("it was interrupted", "pause", "realtime", False),
    ],
)
def test_a_crash_or_a_hang_is_not_forgotten_even_between_two_trains(status, event, clock, blocks):
    folder = stopped()
    manifest = read_manifest(folder).model_copy(update={"interrupted": {"weights": "weights"}})
    run = read_run(folder / "weights")
    meta = run.meta.changed(
        ending=run.meta.ending.changed(status=status, simulated_s=0.0),
        channels=[ChannelInfo(name="main", link="", devices=["U1"])],
        test=run.meta.test.changed(clock=clock),
    )
    events = [Event(0.0, event, None, None, None, None, None, 2.0, "main", None)] if event else []
    pool = Pool(manifest)
    pool.add("weights", examine(replace(run, meta=meta, events=events, passages=[])))
    assert bool(pool.parts["weights"].blockers) == blocks


def test_a_script_that_the_command_names_is_part_of_the_firmware(tmp_path):
    script = tmp_path / "firmware.py"
    options = RunOptions(listen="modbus://127.0.0.1:0", command=["sh", "-c", f"python {script} --fast"])
    digests = []
    for text in ("one", "two"):
        script.write_text(text, "utf-8")
        digests.append(fingerprints(BASE, CASES, (), options)["the firmware"])
    assert digests[0] != digests[1]


def test_only_the_same_test_can_be_resumed(tmp_path):
    folder = stopped()
    eased = replace(BASE, criteria=BASE.criteria.model_copy(update={"sigma_mps": 1.0}))
    other_seed = replace(BASE, job=BASE.job.with_conditions(seed=9))
    for case, cases, options, message in (
        (eased, CASES, {}, "differs in the criteria;"),
        (other_seed, CASES, {}, "differs in the scenario;"),
        (BASE, CASES[:2], {}, "differs in the cases;"),
        (BASE, CASES, {"label": "2.0"}, "differs in the label;"),
        (BASE, CASES, {"controls": ["U2"]}, "differs in the devices under test;"),
        (BASE, CASES, {"out": tmp_path}, "takes no other --out"),
        (BASE, CASES, {"resume": tmp_path}, "holds no suite"),
    ):
        with pytest.raises(InputError, match=message):
            bench.accept(case, cases, **{"controls": ["U1"], "resume": folder} | options)
    with locked(folder), pytest.raises(InputError, match="another bench is still running"):
        bench.accept(BASE, CASES, controls=["U1"], resume=folder)
    assert sorted(path.name for path in folder.iterdir()) == [
        "heavy",
        "seal.json",
        "seal.sha256",
        "suite.json",
        "weights",
    ]


def test_the_command_lists_the_packed_suite_with_its_times(tmp_path):
    done = humpbench(
        "accept", write_scenario(tmp_path), "--controls", "U1,M1", "--clock", "realtime", "--list"
    )
    assert "packed-frost" in done.stdout and "endurance" not in done.stdout
    assert "In real time, these cases take about " in done.stdout
