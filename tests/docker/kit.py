"""The stack's files, read as Compose reads them. None of this needs an engine."""

import json
import os
import re
import subprocess
import sysconfig
import time
from pathlib import Path

from tests.kit import PATIENCE_S

ROOT = Path(__file__).parents[2]
DOCKER = ROOT / "docker"
TOOLS = Path(sysconfig.get_path("scripts"))
COMPOSE_TEXT = (DOCKER / "compose.yaml").read_text("utf-8")
SECRETS = {name: f"made-up-{name.lower()}" for name in re.findall(r"\$\{(\w+):\?", COMPOSE_TEXT)}


def compose_config(variables, *options):
    """With only these variables: those of docker/.env are not read."""
    command = [TOOLS / "docker-compose", "-f", DOCKER / "compose.yaml", "--env-file", os.devnull, "config"]
    environment = {name: value for name, value in os.environ.items() if not name.startswith("STACK_")}
    return subprocess.run([*command, *options], env=environment | variables, capture_output=True, text=True)


def read_services():
    done = compose_config(SECRETS, "--format", "json")
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout.replace("$$", "$"))["services"]


def wait_for(condition, *processes):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < deadline and all(process.poll() is None for process in processes)
        time.sleep(0.2)
    return found
