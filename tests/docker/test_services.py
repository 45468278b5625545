"""The compose file's own commands as plain processes, with hosts, ports and paths mapped and nothing else.

Debian's InfluxDB 1.x stands in for InfluxDB 2, and Grafana is not run.
"""

import json
import os
import re
import shutil
import subprocess
import urllib.request
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.docker.kit import DOCKER, SECRETS, TOOLS, read_services, wait_for
from tests.kit import PATIENCE_S, write_scenario
from tests.peers.influx import Influx
from tests.peers.mosquitto import free_port

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell and signals")


class Plain:
    def __init__(self, folder, influx, broker):
        self.services, self.folder, self.live = read_services(), folder, f"127.0.0.1:{free_port()}"
        self.mqtt_port = str(free_port())
        self.path = os.pathsep.join([str(TOOLS), str(Path(broker).parent), os.environ["PATH"]])
        for name in ("tmp", "runs", "grafana"):
            (folder / name).mkdir()
        (folder / "train.csv").write_text("cut,wagon,kind,mass_t,track\n1,74737800,tank,82.4,1\n")
        yard = Path(__file__).with_name("tiny-yard.toml")
        scenario = write_scenario(folder, "humping_speed_mps = 2.2", yard, folder / "train.csv")
        self.places = {
            "/opt/stack/demo/demo.toml": scenario,
            "/opt/stack": DOCKER,
            **{f"/{name}": folder / name for name in ("tmp", "runs", "grafana")},
            "mosquitto:1883": f"127.0.0.1:{self.mqtt_port}",
            "influxdb:8086": f"127.0.0.1:{influx.port}",
            "0.0.0.0:8642": self.live,
            "0.0.0.0": "127.0.0.1",
            "1883": self.mqtt_port,
        }

    def mapped(self, text):
        return re.sub("|".join(map(re.escape, self.places)), lambda found: str(self.places[found[0]]), text)

    def _launch(self, name, words):
        own = {key: self.mapped(value) for key, value in self.services[name].get("environment", {}).items()}
        return {"args": list(map(self.mapped, words)), "env": os.environ | own | {"PATH": self.path}}

    def completes(self, name):
        return subprocess.run(**self._launch(name, self.services[name]["command"])).returncode == 0

    def healthy(self, name):
        return (
            subprocess.run(**self._launch(name, self.services[name]["healthcheck"]["test"][1:])).returncode
            == 0
        )

    @contextmanager
    def running(self, name):
        with (self.folder / f"{name}.log").open("w") as log:
            process = subprocess.Popen(
                **self._launch(name, self.services[name]["command"]), stdout=log, stderr=log
            )
        try:
            yield process
        finally:
            process.terminate()
            process.wait(PATIENCE_S)
            print((self.folder / f"{name}.log").read_text())


@pytest.fixture
def influx(peer, tmp_path):
    with Influx(peer("influxd", "influxdb"), tmp_path / "influx") as server:
        server.query("", "CREATE DATABASE humpbench")  # as the image's first setup does
        yield server


@pytest.fixture
def plain(peer, influx, tmp_path):
    peer("mosquitto_pub", "mosquitto-clients")
    stack = Plain(tmp_path, influx, peer("mosquitto", "mosquitto"))
    if os.geteuid() == 0:
        # The container's user is not root. Started by root, mosquitto would become one who cannot read our files.
        stack.places["persistence false"] = "persistence false\nuser root"
    return stack


def test_the_one_shot_services_complete(plain):
    assert plain.completes("compile")
    assert plain.completes("dashboards") and plain.completes("dashboards")  # they run at every start
    grafana = plain.services["grafana"]["environment"]
    home = json.loads(
        Path(plain.mapped(grafana["GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH"])).read_text("utf-8")
    )
    assert "live" in home["title"].lower()
    provisioning = Path(plain.mapped(grafana["GF_PATHS_PROVISIONING"]))
    assert plain.mapped("/grafana/dashboards") in (provisioning / "dashboards/humpbench.yaml").read_text()
    source = (provisioning / "datasources/humpbench.yaml").read_text()
    assert plain.mapped("http://influxdb:8086") in source
    assert set(re.findall(r"\$\{?(\w+)", source)) == {"INFLUX_TOKEN"} <= grafana.keys()


def test_train_follows_train_until_sigterm(plain, influx):
    def runs():
        return influx.query(
            "humpbench", "SELECT last(ticks) FROM loop WHERE ticks > 0 GROUP BY run, firmware"
        )

    with ExitStack() as stack:
        broker = stack.enter_context(plain.running("mosquitto"))
        wait_for(lambda: plain.healthy("mosquitto"), broker)
        nameless = [shutil.which("mosquitto_pub"), "-h", "127.0.0.1", "-p", plain.mqtt_port, "-t", "a", "-n"]
        assert "not authorised" in subprocess.run(nameless, capture_output=True, text=True).stderr
        controller, bench = (stack.enter_context(plain.running(name)) for name in ("controller", "bench"))
        wait_for(lambda: len(runs()) >= 2, broker, controller, bench)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(f"http://{plain.live}/", timeout=PATIENCE_S) as page:
            assert b"<html" in page.read()
        wait_for(lambda: plain.healthy("bench") and plain.healthy("controller"), controller, bench)
        for process in (bench, controller):
            process.terminate()
            assert process.wait(PATIENCE_S) == 0
        assert not plain.healthy("bench") and not plain.healthy("controller")
    results = [
        json.loads((run / "result.json").read_text("utf-8")) for run in sorted(plain.folder.glob("runs/*"))
    ]
    first, second = results[:2]
    assert (first["status"], first["clock"], first["controls"]) == ("complete", "realtime", ["U1"])
    assert first["seed"] != second["seed"]
    assert {(row["run"], row["firmware"]) for row in runs()} >= {
        (r["run_id"], r["controller"]) for r in (first, second)
    }
    points = influx.query("humpbench", f"SELECT error_mps FROM braking WHERE run = '{first['run_id']}'")
    assert points[0]["error_mps"] == first["passes"][0]["error_mps"]
    logs = "".join(path.read_text() for path in plain.folder.glob("*.log"))
    assert "Traceback" not in logs and not any(secret in logs for secret in SECRETS.values())
