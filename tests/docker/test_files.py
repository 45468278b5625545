import re
import shutil
import subprocess
import sys
import zipfile

import pytest

from tests.docker.kit import COMPOSE_TEXT, DOCKER, ROOT, SECRETS, TOOLS, compose_config, read_services

DOCKERFILE = (DOCKER / "Dockerfile").read_text("utf-8")
COPIES = [line.split() for line in re.findall(r"^COPY (?!--from)(.*)", DOCKERFILE, re.MULTILINE)]


@pytest.fixture(scope="module")
def services():
    return read_services()


def test_hadolint_finds_nothing():
    done = subprocess.run([TOOLS / "hadolint", DOCKER / "Dockerfile"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "")


def test_ports_bind_to_loopback(services):
    assert {port.get("host_ip") for one in services.values() for port in one.get("ports", [])} == {
        "127.0.0.1"
    }
    assert not any("network_mode" in one for one in services.values())


def test_no_service_depends_on_the_permissions_of_the_checkout(services):
    assert {volume["type"] for one in services.values() for volume in one.get("volumes", [])} == {"volume"}


def test_every_image_is_pinned_to_a_patch_release(services):
    images = [one["image"] for one in services.values() if "build" not in one]
    images += re.findall(r"^FROM (\S+)", DOCKERFILE, re.MULTILINE)
    assert len(images) == 5 and [image for image in images if not re.search(r":\d+\.\d+\.\d+", image)] == []


def test_a_service_has_a_health_check_or_is_waited_for_to_its_end(services):
    awaited = {
        name
        for one in services.values()
        for name, need in one.get("depends_on", {}).items()
        if need["condition"] == "service_completed_successfully"
    }
    assert {name for name, one in services.items() if "healthcheck" not in one} == awaited


def test_nothing_runs_as_root(services):
    ours = re.findall(r"^USER (\S+)", DOCKERFILE.rpartition("\nFROM ")[2], re.MULTILINE)[-1]
    for name, one in services.items():
        user = one.get("user", ours if "build" in one else "root")
        assert user.split(":")[0] not in ("root", "0") and one["cap_drop"] == ["ALL"], name


def test_our_user_owns_each_volume_that_it_writes(services):
    owned = re.search(r"install -d -o bench -g bench (.*)", DOCKERFILE)[1].split()
    mounted = {volume["target"] for one in services.values() if "build" in one for volume in one["volumes"]}
    assert mounted == set(owned)


def test_logs_and_points_are_bounded(services):
    assert all(one["logging"]["options"]["max-size"] for one in services.values())
    assert re.fullmatch(r"[1-9]\d*d", services["influxdb"]["environment"]["DOCKER_INFLUXDB_INIT_RETENTION"])


def test_no_secret_is_built_in_or_on_a_command_line(services):
    secret = re.compile(r"(PASSWORD|TOKEN|KEY)$")
    values = [
        value
        for one in services.values()
        for key, value in one.get("environment", {}).items()
        if secret.search(key)
    ]
    assert set(values) == set(SECRETS.values())
    assert [name for name in re.findall(r"\$\{(\w+):?-", COMPOSE_TEXT) if secret.search(name)] == []
    assert "made-up" not in str([(one.get("command"), one.get("healthcheck")) for one in services.values()])
    assert "docker/.env" in (ROOT / ".gitignore").read_text("utf-8").split()


@pytest.mark.parametrize("name", sorted(SECRETS))
def test_compose_refuses_a_secret_that_is_unset(name):
    done = compose_config({key: value for key, value in SECRETS.items() if key != name}, "-q")
    assert done.returncode != 0 and name in done.stderr


def test_the_engine_is_sent_only_what_is_copied():
    rules = [line for line in (ROOT / ".dockerignore").read_text("utf-8").splitlines() if line[0] != "#"]
    sources = {source for *some, _ in COPIES for source in some}
    outermost = {one for one in sources if not any(one.startswith(f"{other}/") for other in sources)}
    assert rules[0] == "*" and {rule[1:] for rule in rules if rule[0] == "!"} == outermost


def test_what_is_copied_builds_the_wheel_and_serves_the_commands(services, tmp_path):
    for *sources, target in COPIES:
        to = tmp_path / (target[1:] if target.startswith("/") else f"src/{target}")
        for source in sources:
            if (ROOT / source).is_dir():
                shutil.copytree(ROOT / source, to, ignore=shutil.ignore_patterns("__pycache__"))
            else:
                to.mkdir(parents=True, exist_ok=True)
                shutil.copy(ROOT / source, to)
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel"]
    subprocess.run(build, cwd=tmp_path / "src", check=True)
    with zipfile.ZipFile(next((tmp_path / "src/dist").glob("*.whl"))) as wheel:
        names = set(wheel.namelist())
    packages = {path.parent.name for path in ROOT.glob("*/py.typed")}
    assert {name.split("/")[0] for name in names if ".dist-info/" not in name} == packages
    assert {"dashboards/templates/page.html", "bench/samples/demo/train.csv"} <= names
    used = re.findall(r"/(opt/stack/[\w/.]+)", str(services))
    assert used and [path for path in used if not (tmp_path / path).is_file()] == []
