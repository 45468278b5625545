"""`docker` here is a mock that notes what it is asked."""

import shutil
import stat
import subprocess
import sys

import pytest

from tests.docker.kit import DOCKER, SECRETS, wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell and signals")
MOCK = """#!/bin/sh
echo "$@" >> "$0.log"
case "$4" in port) echo "127.0.0.1:$6" ;; up) exit {up} ;; esac
"""
REPEAT = [sys.executable, DOCKER / "repeat.py"]


def start_stack(folder, up=0):
    for name in ("stack.py", "compose.yaml"):
        shutil.copy(DOCKER / name, folder)
    if up is not None:
        (folder / "docker").write_text(MOCK.format(up=up))
        (folder / "docker").chmod(0o700)
    # -S: with no installed package to be had.
    command = [sys.executable, "-S", folder / "stack.py"]
    return subprocess.run(command, env={"PATH": str(folder)}, capture_output=True, text=True)


def secrets_in(folder):
    return dict(line.split("=") for line in (folder / ".env").read_text().splitlines())


def test_secrets_are_random_private_and_made_once(tmp_path):
    done, made = start_stack(tmp_path), secrets_in(tmp_path)
    asked = (tmp_path / "docker.log").read_text()
    assert done.returncode == 0 and "up --build --detach --wait" in asked
    assert "Grafana: http://127.0.0.1:3000" in done.stdout and str(tmp_path / ".env") in done.stdout
    assert made.keys() == SECRETS.keys() and len(set(made.values())) == len(made)
    assert all(len(value) >= 32 and value not in done.stdout + asked for value in made.values())
    assert stat.S_IMODE((tmp_path / ".env").stat().st_mode) == 0o600
    assert start_stack(tmp_path).returncode == 0 and secrets_in(tmp_path) == made


def test_a_users_own_lines_stay(tmp_path):
    (tmp_path / ".env").write_text("STACK_GRAFANA_PORT=3001\nSTACK_GRAFANA_PASSWORD=mine")
    start_stack(tmp_path)
    made = secrets_in(tmp_path)
    assert (made.pop("STACK_GRAFANA_PORT"), made["STACK_GRAFANA_PASSWORD"]) == ("3001", "mine")
    assert made.keys() == SECRETS.keys()


@pytest.mark.parametrize(("up", "said"), [(None, "needs Docker"), (1, "did not start")])
def test_a_failure_is_explained(tmp_path, up, said):
    done = start_stack(tmp_path, up)
    assert done.returncode == 1 and said in done.stderr and "http://" not in done.stdout


def test_old_runs_go_and_other_folders_stay(tmp_path):
    old = [f"2020010{day}-000000-seed-1" for day in (1, 2, 3)]
    for name in (*old, "mine"):
        (tmp_path / name).mkdir()
    done = subprocess.run(
        [*REPEAT, "--runs", tmp_path, "--keep", "2", "--", "sh", "-c", "mkdir {out}; exit 2"]
    )
    assert done.returncode == 2  # bad input is not tried again
    kept, _, mine = sorted(path.name for path in tmp_path.iterdir())
    assert (kept, mine) == (old[-1], "mine")


def test_a_failed_run_is_followed_by_another(tmp_path):
    with subprocess.Popen([*REPEAT, "--", "sh", "-c", "touch {seed}; exit 1"], cwd=tmp_path) as process:
        try:
            wait_for(lambda: len(list(tmp_path.iterdir())) >= 2, process)
        finally:
            process.terminate()
    assert process.returncode == 0
