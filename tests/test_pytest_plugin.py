"""The pytest plug-in: against the real bench, and against a stand-in for the ways that a process can end."""

import asyncio
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from pytest_humpbench import process
from pytest_humpbench.driver import Humpbench
from tests.kit import PATIENCE_S

pytestmark = pytest.mark.system

pytest_plugins = ["pytester"]

ROOT = Path(__file__).parents[1]
EXAMPLE = ROOT / "examples/pytest"
SCENARIO = EXAMPLE / "scenario.toml"
HOME = str(Path.home())
Failed = pytest.fail.Exception
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals")

WAITS = """
import os, signal, sys, time
def interrupted(*_):
    open("interrupted", "w").close()
    if "--stubborn" not in sys.argv:
        sys.exit(3)
signal.signal(signal.SIGINT, interrupted)
print(f"listening on modbus://127.0.0.1:5020?pid={os.getpid()} for U1", file=sys.stderr, flush=True)
for _ in range(6000):  # one long sleep would miss a signal that comes just before it
    time.sleep(0.1)
"""


@pytest.fixture
def run_pytest(pytester, monkeypatch):
    monkeypatch.setenv("HOME", HOME)  # pytester's own would hide the compiled twin
    monkeypatch.setenv("PYTHONPATH", str(ROOT))  # pytester puts its folder before this
    monkeypatch.delenv("HUMPBENCH_EXECUTABLE", raising=False)
    plugins = ["-p", "pytest_humpbench", "-p", "no:hypothesispytest"]  # the latter is slow to load
    return lambda *words: pytester.runpytest_subprocess(*plugins, *words, timeout=PATIENCE_S)


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    driver = Humpbench(tmp_path, "test[a.b/c]")

    def playing(source):
        driver.prefix = [sys.executable, "-c", source]
        return driver

    yield playing
    driver.close()


def answers(verdict, code):
    return f"""
import json, sys
print("x" * 99, file=sys.stderr, end="\\n" * 200_000)  # more than a pipe holds
print(json.dumps(dict(verdict={verdict!r}, folder="run", reasons=["too fast"], diagnosis=[dict(text="late")],
                      words=sys.argv[1:])))
sys.exit({code})
"""


def assert_stopped(link):
    assert Path("interrupted").exists()
    with pytest.raises(ProcessLookupError):
        os.kill(int(link.url.rpartition("=")[2]), 0)


def test_the_example_passes(run_pytest, pytester):
    run_pytest(EXAMPLE, "-p", "no:cacheprovider", "--humpbench-out=kept").assert_outcomes(passed=2)
    results = [json.loads(path.read_bytes()) for path in sorted(pytester.path.glob("kept/*/result.json"))]
    assert [(r["verdict"], r["controls"]) for r in results] == [("pass", ["S1_1"]), ("pass", ["U1"])]


def test_a_repository_with_packages_of_the_same_names(run_pytest, pytester):
    for name in ("bench", "twin", "adapters", "dashboards"):
        (pytester.mkpydir(name) / "__init__.py").write_text("MINE = True")
    pytester.makepyfile(f"""
        import sys

        SCENARIO = {str(SCENARIO)!r}

        def test_unrelated():
            assert not {{"pytest_humpbench.driver", "bench", "twin", "numpy"}} & set(sys.modules)

        def test_firmware_that_quits(humpbench):
            firmware = [sys.executable, "-P", "-c", "import bench; print('mine:', bench.MINE)"]
            result = humpbench.run(SCENARIO, controls="U1", command=firmware)
            import adapters, bench, twin
            assert adapters.MINE and bench.MINE and twin.MINE
            assert "mine: True" in (result.folder / "firmware.log").read_text()
            assert result.report.is_file()
            result.assert_passed()

        def test_bad_input(humpbench):
            humpbench.accept(SCENARIO, controls="U1", cases=["nonesuch"]).assert_failed()
    """)
    done = run_pytest()
    done.assert_outcomes(passed=1, failed=2)
    done.stdout.fnmatch_lines(
        [
            "humpbench: the verdict is INCONCLUSIVE, expected PASS",
            "Reason: *the firmware exited with code 0*",
            "Report: *test_firmware_that_quits-1?report.html",
            "humpbench: refused its input, with no verdict",
            "error: --cases: there is no case 'nonesuch'*",
        ]
    )
    done.stdout.no_fnmatch_line("*pytest_humpbench?*.py*")


@posix
def test_another_executable_is_stopped_at_teardown(run_pytest, pytester):
    program = pytester.path / "other"
    program.write_text(f"#!{sys.executable}{WAITS}")
    program.chmod(0o755)
    pytester.makepyfile("""
        from pathlib import Path

        kept = []

        def test_leaves_it_running(humpbench):
            kept.append(humpbench.listening("s.toml"))
            assert kept[0].__enter__().port == 5020
            assert not Path("interrupted").exists()

        def test_it_was_stopped():
            assert Path("interrupted").exists()
    """)
    run_pytest("--humpbench-executable=./other").assert_outcomes(passed=2)


@pytest.mark.parametrize(("verdict", "code"), [("pass", 0), ("fail", 1), ("inconclusive", 3)])
def test_each_assertion_holds_for_its_own_verdict_only(stand_in, tmp_path, verdict, code):
    result = stand_in(answers(verdict, code)).run("s.toml")
    assert bool(result) == (verdict == "pass")
    for wanted, check in (("pass", result.assert_passed), ("fail", result.assert_failed)):
        if wanted == verdict:
            check()
            continue
        with pytest.raises(Failed) as failure:
            check()
        assert str(failure.value).splitlines() == [
            f"humpbench: the verdict is {verdict.upper()}, expected {wanted.upper()}",
            "Reason: too fast",
            "Diagnosis: late",
            f"Report: {tmp_path / 'run/report.html'}",
        ]


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("pass", "code 0, with no verdict"),
        ("raise ImportError('broken')", "(?s)code 1, with no verdict.*broken"),
        (answers("pass", 3), "contradicts"),
    ],
    ids=["silent", "crashed", "contradictory"],
)
def test_an_exit_code_or_a_document_alone_is_no_verdict(stand_in, source, message):
    with pytest.raises(Failed, match=message):
        stand_in(source).run("s.toml")


async def test_keywords_become_options_and_each_run_has_a_folder(stand_in, tmp_path):
    driver = stand_in(answers("pass", 0))
    await driver.run_async("s.toml")
    result = await driver.accept_async(
        "s.toml", controls=["U1", "a,b"], seed=0, wait_s=5, debugger=True, expose=False, command=["fw", 7]
    )
    assert result["words"] == [
        *("accept", "s.toml", "--json", "--controls=U1,a\\,b", "--seed=0", "--wait=5", "--debugger"),
        *("--listen=modbus://127.0.0.1:0", f"--out={tmp_path / 'test_a_b_c_-2'}", "--", "fw", "7"),
    ]


@pytest.mark.parametrize("options", [{"command": []}, {"command": "fw"}, {"controls": []}, {"listen": ""}])
def test_options_that_would_test_something_else_are_refused(stand_in, options):
    with pytest.raises(Failed, match=next(iter(options))):
        stand_in(answers("pass", 0)).run("s.toml", **options)


def test_a_bench_that_never_listens_shows_why(stand_in):
    driver = stand_in("import sys; print('error: no yard', file=sys.stderr); sys.exit(2)")
    with pytest.raises(Failed, match="before it listened\nerror: no yard"), driver.listening("s.toml"):
        pass


def test_the_limit_fails_the_test(stand_in):
    with pytest.raises(Failed, match="stopped at the limit"):
        stand_in(WAITS).run("s.toml", limit_s=0)


@posix
def test_a_bench_that_ignores_the_interrupt_is_killed(stand_in, monkeypatch):
    monkeypatch.setattr(process, "GRACE_S", 2.0)
    with pytest.raises(KeyError), stand_in(WAITS).listening("s.toml", stubborn=True) as link:
        raise KeyError("the controller's own")
    assert_stopped(link)


@posix
async def test_cancelling_stops_the_bench(stand_in):
    links = asyncio.Queue()

    async def controller():
        async with stand_in(WAITS).listening_async("s.toml") as link:
            links.put_nowait(link)

    task = asyncio.create_task(controller())
    link = await asyncio.wait_for(links.get(), PATIENCE_S)  # the loop runs while the result is awaited
    task.cancel()
    with pytest.raises(asyncio.CancelledError):
        await task
    assert_stopped(link)


def test_requirement_ids_reach_the_result_and_pytests_junit_file(pytester, run_pytest):
    pytester.makepyfile(f"""
        import pytest

        def test_ladder(humpbench):
            ladder = {str(ROOT / "cases/ladder/scenario.toml")!r}
            result = humpbench.run(ladder, controls="MR", defect="target_offset=0.5")
            assert result.requirements["CED-12"] == "fail"
            for name, why in (("CED-12", "CED-12: heavy"), ("CED-99", "it was not checked")):
                with pytest.raises(pytest.fail.Exception, match=why):
                    result.assert_met(name)
            humpbench.run(ladder, controls="MR").assert_met("CED-12")
    """)
    run_pytest("--junitxml=junit.xml").assert_outcomes(passed=1)
    assert '<property name="requirement CED-12" value="fail"' in (pytester.path / "junit.xml").read_text()


@posix
def test_the_bench_and_its_firmware_do_not_outlive_a_killed_pytest(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    program = (
        "import pathlib, sys; from pytest_humpbench.driver import Humpbench;"
        "Humpbench(pathlib.Path(sys.argv[1]), 'test').run(sys.argv[2], wait=600, command=sys.argv[3:])"
    )
    firmware = ["sh", "-c", 'exec > "$0"; echo up; sleep 60; echo outlived', pipe]
    command = [sys.executable, "-c", program, tmp_path, SCENARIO, *firmware]
    with subprocess.Popen(command) as caller, pipe.open("rb") as said:
        assert said.readline() == b"up\n"
        caller.kill()
        assert said.read() == b""
