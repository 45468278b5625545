import json
import socket
import subprocess
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

import bench
from bench.controllers.built_in import BuiltIn
from bench.hunt import hunting
from bench.hunt.covering import Covering
from bench.hunt.evaluating import Evaluator
from bench.hunt.finds import may_be_chance
from bench.hunt.hunting import hunt
from bench.hunt.optimiser import Optimiser
from bench.hunt.page import conclusion_of
from bench.hunt.shrinking import Failing, shrink
from bench.hunt.space import Space
from bench.hunt.trials import HuntedController, blank_trial
from bench.running.options import RunOptions
from bench.running.simulation import simulate
from bench.scenario.hunt_settings import HuntSettings
from bench.studies.running import StudyOptions
from bench.studies.workers import in_process
from bench.verdict.criteria import Criteria, Requirement
from bench.verdict.verdict import judge
from tests.kit import CASES, HUMPBENCH, cuts, humpbench, humpbench_json, scenario, write_scenario
from twin.errors import InputError

U1 = RunOptions(controls=["U1"])
COLD_AND_WINDY = {"temperature_c": (-99, -20), "head_wind_mps": (8, 99)}
SHORT = HuntSettings(cuts=3, wagons=(1, 3))


def loaded(defect=None, when=None, bounds=SHORT, **changes):
    controller = BuiltIn.model_validate({"defect": defect, "defect_when": when})
    return replace(scenario(cycle_ms=50, **changes), controller=controller, hunt=bounds)


def here(folder):
    return StudyOptions(out=folder, workers=1)


class Crashing:
    def cycle(self, inputs):
        return {"U1a.stage": 0 // (inputs["weather.temperature"] > -25)}


def test_every_candidate_keeps_the_bounds():
    bounds = HuntSettings(
        temperature_c=(-5, 5),
        wind_speed_mps=(1, 3),
        wagon_mass_t=(30, 50),
        wagons=(2, 4),
        cuts=3,
        faults=["shunt_lost"],
    )
    space = Space(loaded(bounds=bounds), ["U1"])
    covering = Covering(space, draws := np.random.default_rng(1))
    jobs = [
        space.scenario(propose(n))[0].job
        for n in range(9)
        for propose in (covering.propose, lambda n: space.at_random(n, draws))
    ]
    temperatures = [job.conditions.weather.temperature_c for job in jobs]
    masses = [wagon.mass_t for job in jobs for cut in job.cuts for wagon in cut.wagons]
    assert (min(temperatures), max(temperatures), min(masses), max(masses)) == (-5, 5, 30, 50)
    assert {len(cut.wagons) for job in jobs for cut in job.cuts} == {2, 3, 4}
    assert all(1 <= job.conditions.weather.wind_speed_mps <= 3 and len(job.cuts) <= 3 for job in jobs)
    assert all(0.6 <= job.conditions.humping_speed_mps <= 2 for job in jobs)
    assert {fault.kind for job in jobs for fault in job.conditions.faults} == {"shunt_lost"}


def test_the_typical_plant_is_also_tried_worn_and_the_ideal_one_alone():
    assert {plant.name for plant in Space(loaded(plant="typical"), ["U1"]).plants} == {"typical", "worn"}
    assert [plant.name for plant in Space(loaded(), ["U1"]).plants] == ["ideal"]


def test_twelve_candidates_have_every_pair_of_extremes():
    covering = Covering(Space(loaded(bounds=HuntSettings()), ["U1"]), np.random.default_rng(1))
    points = []
    for number in range(12):
        candidate = covering.propose(number)
        covering.tell(candidate, *[range(len(candidate.cuts))] * 2)
        points += [{**candidate.run, **cut} for cut in candidate.cuts]
    for first, second in combinations(("temperature", "room", "mass", "wagons"), 2):
        assert {(0, 0), (0, 1), (1, 0), (1, 1)} <= {(point[first], point[second]) for point in points}


def test_the_top_speed_counts_only_if_it_is_kept_while_a_cut_is_braked():
    space = Space(loaded(bounds=HuntSettings()), ["U1"])
    covering = Covering(space, np.random.default_rng(1))
    temperatures = set()
    for number in range(0, 48, 2):  # The optimiser takes the odd numbers.
        candidate = covering.propose(number)
        train, order = space.scenario(candidate)
        covering.tell(candidate, order, order)
        if train.job.conditions.humping_speed_mps == 2.0 and len(order) > 1:
            temperatures.add(train.job.conditions.weather.temperature_c)
    assert {-30, 40} <= temperatures


@pytest.mark.system
def test_the_optimiser_climbs_where_random_candidates_do_not():
    space = Space(loaded(), ["U1"])
    optimiser = Optimiser(space, draws := np.random.default_rng(1))
    scores = []
    for number in range(100):
        candidate = space.at_random(number, draws) if number < 50 else optimiser.propose(number)
        scores.append(-abs(candidate.run["temperature"] - 0.3) - abs(candidate.cuts[0]["mass"] - 0.6))
        optimiser.tell(candidate, 0, scores[-1])
    assert np.median(scores[75:]) > 0.6 * np.median(scores[:50])


@pytest.mark.system
def test_a_defect_of_two_conditions_is_found_shrunk_and_repeated(tmp_path):
    faulty = loaded("target_offset=1.5", COLD_AND_WINDY)
    result = hunt(faulty, 40, U1, here(tmp_path / "hunt"), written_controller=BuiltIn())
    (find,) = result.finds
    assert (
        result.exit_code,
        find.cuts,
        find.recurred,
        find.failure in ("max_error",),
        result.notes[:-1],
    ) == (1, 1, 8, True, [])
    found = bench.load_scenario(find.scenario)
    weather = found.job.conditions.weather
    assert (weather.temperature_c <= -20, weather.wind_speed_mps >= 8, found.job.conditions.faults) == (
        True,
        True,
        (),
    )
    assert len(found.job.cuts[0].wagons) == 1
    assert judge(simulate(found.with_built_in(faulty.controller), ["U1"])).reasons[0] == find.reason
    assert judge(simulate(found, ["U1"])).verdict != "fail"
    suite = bench.accept(
        faulty.with_cases(find.scenario), ["heavy", "find-1"], controls=["U1"], out=tmp_path / "suite"
    )
    assert [(case.name, case.verdict) for case in suite.cases] == [("heavy", "pass"), ("find-1", "fail")]
    assert "find-1/run/report.html" in (tmp_path / "hunt/report.html").read_text("utf-8")


@pytest.mark.system
def test_the_timing_of_a_fault_is_found_and_only_that_fault_is_kept(tmp_path):
    bounds = HuntSettings(cuts=4, wagons=(1, 2), faults=["radar_dropout", "link_delay", "retarder_slow"])
    (find,) = hunt(loaded("trusts_invalid_radar", bounds=bounds), 60, U1, here(tmp_path)).finds
    assert [fault.kind for fault in bench.load_scenario(find.scenario).job.conditions.faults] == [
        "radar_dropout"
    ]


@pytest.mark.system
@pytest.mark.parametrize(("defect", "plant"), [(None, "ideal"), (None, "typical"), ("scatter=0.1", "ideal")])
def test_a_sound_controller_gives_no_find(tmp_path, defect, plant):
    result = hunt(loaded(defect, plant=plant), 40, U1, here(tmp_path))
    assert (result.exit_code, result.finds, result.runs) == (0, [], 40)
    assert 0 < result.closest.margin == min(margin for margin in result.margins if margin is not None)
    assert bench.load_scenario(result.closest.scenario).job.cuts


@pytest.mark.system
def test_a_requirement_can_be_hunted_and_one_that_is_never_triggered_proves_nothing(tmp_path):
    sentences = {
        "R1": "never U1a.stage > 0 and U1.cut_mass > 200",
        "R2": "after U1a.manual rises, U1a.released for 1 s",
    }
    criteria = Criteria(requirements=[Requirement(id=key, holds=text) for key, text in sentences.items()])
    required = replace(loaded(), criteria=criteria)
    (find,) = hunt(required, 20, U1, here(tmp_path / "1"), "R1").finds
    assert (find.failure, [len(cut.wagons) for cut in bench.load_scenario(find.scenario).job.cuts]) == (
        "R1",
        [3],
    )
    assert find.reference_breaks_it
    eased = replace(required, criteria=Criteria(max_error_mps=2, requirements=criteria.requirements[1:]))
    said = " ".join(conclusion_of(hunt(eased, 4, U1, here(tmp_path / "3"))))
    assert "easier than the standard ones" in said and "No run triggered or measured R2" in said
    untriggered = hunt(required, 4, U1, here(tmp_path / "2"), "R2")
    assert (untriggered.exit_code, untriggered.reasons) == (
        3,
        ["no run triggered or measured the requirement"],
    )


@pytest.mark.system
def test_a_crash_is_a_find(tmp_path):
    bounds = HuntSettings(cuts=1, wagons=(1, 1), temperature_c=(-30, -28))
    (find,) = hunt(loaded(bounds=bounds).with_controller(Crashing), 4, U1, here(tmp_path)).finds
    assert (find.failure, "ZeroDivisionError" in find.reason) == ("crash", True)
    assert any("temperature" in condition for condition in find.conditions)


def test_a_cut_is_shrunk_to_the_one_wagon_that_matters():
    (long,) = cuts((1, 90, 4))
    mixed = long.model_copy(update={"wagons": (*long.wagons, *cuts((1, 22))[0].wagons)})
    light = Requirement(id="R1", holds="never U1a.occupied and U1.cut_axle_load < 6")
    base = replace(loaded(train=(mixed,)), criteria=Criteria(requirements=[light]))
    evaluator = Evaluator(HuntedController(["U1"], requirement="R1"), None, in_process)
    shrunk = shrink(Failing(base, evaluator.scenarios([base])[0]), base.job.conditions, evaluator)
    assert [wagon.mass_t for wagon in shrunk.scenario.job.cuts[0].wagons] == [22]


def test_a_failure_that_the_reference_shares_is_marked():
    storm = loaded("target_offset=1.5", weather={"wind_speed_mps": 30}, train=cuts((1, 90), (2, 22), (2, 90)))
    assert HuntedController(["U1"]).with_the_reference(storm)["reference_trouble"] is not None
    assert (
        HuntedController(["U1"]).with_the_reference(loaded("target_offset=1.5"))["reference_trouble"] is None
    )


def test_failures_that_are_set_aside_without_end_do_not_give_a_pass(tmp_path, monkeypatch):
    monkeypatch.setattr(HuntedController, "with_the_reference", lambda *_: {"reference_trouble": "it stalls"})
    monkeypatch.setattr(hunting, "_LEAST_FURTHER_RUNS", 1)
    result = hunt(loaded("dead_position"), 4, U1, here(tmp_path))
    assert (result.verdict, result.finds) == ("inconclusive", [])
    assert "the reference does not cope either" in result.notes[0]


def _searched(sigma_mps, outliers=0):
    errors = [*np.random.default_rng(1).normal(0, sigma_mps, 600), *[1.0] * outliers]
    return [blank_trial(errors=[(error, "upper", True, True) for error in errors])]


@pytest.mark.parametrize(
    ("failure", "recurred", "searched", "outlier_limit_mps", "chance"),
    [
        ("max_error", 0, _searched(0.17), 2.5, True),
        ("max_error", 3, _searched(0.17), 2.5, False),
        ("max_error", 0, _searched(0.17), None, False),
        ("max_error", 0, _searched(0.02), 2.5, False),  # A precise controller has no such bad luck.
        ("max_error", 0, _searched(0.17, 30), 2.5, False),  # Nor has any controller so much of it.
        ("safety", 0, _searched(0.17), 2.5, False),
        ("crash", 0, _searched(0.17), 2.5, False),
        ("sigma", 2, _searched(0.17), None, True),
    ],
)
def test_what_is_put_down_to_chance(failure, recurred, searched, outlier_limit_mps, chance):
    trial = blank_trial(failures={failure: ""}, errors=[(0.7, "upper", True, True)])
    criteria = Criteria(outlier_limit_mps=outlier_limit_mps)
    assert may_be_chance(Failing(None, trial), recurred, searched, criteria) == chance


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"budget": 0}, "--budget is from 1"),
        ({"requirement": "R9"}, "none with the id 'R9'"),
        ({"options": RunOptions(clock="realtime")}, "lockstep"),
        (
            {"options": RunOptions(listen="modbus://127.0.0.1:0"), "execution": StudyOptions(workers=2)},
            "side by side",
        ),
    ],
)
def test_bad_input_is_refused_before_any_folder_is_made(tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=cause):
        hunt(loaded(), **{"budget": 5} | arguments)
    assert list(tmp_path.iterdir()) == []


def test_bounds_in_the_wrong_order_are_refused(tmp_path):
    with pytest.raises(
        InputError, match="line 4: hunt: temperature_c is the lowest value and then the highest"
    ):
        bench.load_scenario(write_scenario(tmp_path, "[hunt]\ntemperature_c = [5, -5]\n"))


TINY = "cycle_ms = 100\n[hunt]\ncuts = 2\nwagons = [1, 1]\nfaults = []\nhumping_speed_mps = [1.2, 1.4]\n"


def _found(result):
    return [Path(find["scenario"]).read_text() for find in result["finds"]], result["margins"]


@pytest.mark.system
def test_one_process_two_cores_and_a_cluster_find_the_same(tmp_path):
    distributed = pytest.importorskip("distributed")
    command = (
        "hunt",
        write_scenario(tmp_path, TINY),
        "--controls",
        "U1",
        "--defect",
        "fast_in_frost=1.5",
        "--budget",
        12,
    )
    alone = humpbench_json(*command, "--workers", 1, "--out", tmp_path / "1", code=1)
    assert "defect" not in Path(alone["finds"][0]["scenario"]).read_text().partition("format = 1")[2]
    assert _found(humpbench_json(*command, "--workers", 2, "--out", tmp_path / "2", code=1)) == _found(alone)
    with distributed.LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None) as cluster:
        on_cluster = humpbench_json(
            *command, "--scheduler", cluster.scheduler_address, "--out", tmp_path / "3", code=1
        )
    assert _found(on_cluster) == _found(alone)
    assert humpbench(*command, "--out", tmp_path / "1").returncode == 2


@pytest.mark.system
def test_firmware_is_hunted_whether_or_not_the_bench_starts_it(peer, tmp_path):
    source = CASES.parent / "examples" / "firmware"
    build = [peer("make", "make"), "-C", source, f"BUILD={tmp_path}", f"CC={peer('gcc', 'gcc')}"]
    subprocess.run([*build, tmp_path / "retarder-late"], check=True, capture_output=True)
    path = write_scenario(tmp_path, TINY.replace("100", "50"))
    command = [
        "hunt",
        path,
        "--controls",
        "U1",
        "--wiring",
        source / "wiring.toml",
        "--budget",
        8,
        "--timeout",
        120,
    ]
    firmware = tmp_path / "retarder-late"
    link = ("--listen", "modbus://127.0.0.1:0", "--", firmware, "{host}", "{port}")
    started = humpbench_json(*command, "--out", tmp_path / "1", *link, code=1)
    assert json.loads(Path(started["finds"][0]["run"], "result.json").read_text())["verdict"] == "fail"
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    arguments = [
        *HUMPBENCH,
        *map(str, command),
        "--json",
        "--out",
        tmp_path / "2",
        "--listen",
        f"modbus://127.0.0.1:{port}",
    ]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert any("listening on" in line for line in process.stderr)
        with subprocess.Popen([firmware, "127.0.0.1", str(port)], stderr=subprocess.DEVNULL) as device:
            output, _ = process.communicate(timeout=600)
            device.kill()
    assert _found(json.loads(output)) == _found(started)


@pytest.mark.system
def test_a_controller_that_never_comes_is_no_find(tmp_path):
    options = RunOptions(controls=["U1"], listen="modbus://127.0.0.1:0", wait_s=0.2)
    result = hunt(loaded(), 100, options, StudyOptions(out=tmp_path))
    assert (result.exit_code, result.finds, "no controller came" in result.reasons[0]) == (3, [], True)
