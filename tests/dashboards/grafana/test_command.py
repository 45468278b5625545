"""`humpbench dashboards`. Grafana's API is a stand-in on loopback, written from its documentation."""

import base64
import json
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl

import pytest
import urllib3
import yaml

from adapters.store.influx.address import parse_address
from adapters.store.influx.database import Database
from dashboards.grafana.provisioning import write_folder
from dashboards.grafana.pushing import push
from tests.dashboards.grafana.viewer import BOARDS, SHIPPED
from tests.kit import humpbench, humpbench_json
from twin.errors import InputError

INFLUX = parse_address("http://127.0.0.1:8086/humpbench")
LOGINS = ("Bearer glsa_1", "Basic " + base64.b64encode("admin:пароль".encode()).decode())


@pytest.fixture(autouse=True)
def secrets(monkeypatch):
    monkeypatch.setenv("GRAFANA_TOKEN", "glsa_1")
    for name in ("INFLUX_TOKEN", "INFLUX_USERNAME", "INFLUX_PASSWORD"):
        monkeypatch.setenv(name, f"secret-{name[7:].lower()}")


def entry(folder, kind):
    document = yaml.safe_load((folder / f"provisioning/{kind}/humpbench.yaml").read_text("utf-8"))
    assert document.pop("apiVersion") == 1
    ((found,),) = document.values()
    return found


def test_it_writes_the_dashboards_and_their_provisioning(tmp_path):
    listed = humpbench_json("dashboards", "--influx", "http://influxdb:8086/hump", cwd=tmp_path)["files"]
    folder = tmp_path / "grafana"
    assert len(listed) == 6 and not any("secret-" in (tmp_path / name).read_text("utf-8") for name in listed)
    assert {path.name: path.read_bytes() for path in (folder / "dashboards").iterdir()} == {
        path.name: path.read_bytes() for path in SHIPPED.iterdir()
    }
    assert all((folder / "provisioning" / kind).is_dir() for kind in ("alerting", "plugins"))
    assert entry(folder, "dashboards")["options"] == {"path": str(folder.resolve() / "dashboards")}
    source = entry(folder, "datasources")
    assert (source["uid"], source["url"], source["jsonData"]["dbName"]) == (
        "humpbench",
        "http://influxdb:8086",
        "hump",
    )
    assert source["jsonData"]["httpHeaderName1"] == "Authorization"
    assert source["secureJsonData"] == {"httpHeaderValue1": "Token $INFLUX_TOKEN"}


def test_names_stay_text_and_a_password_is_a_reference(tmp_path):
    options = ("--influx", "http://db:8086/горка: $1 #a", "--path", "C:\\a $b", "--auth", "password")
    humpbench_json("dashboards", "--out", tmp_path, *options)
    source = entry(tmp_path, "datasources")
    assert source["jsonData"]["dbName"] == "горка: $$1 #a"
    assert (source["basicAuth"], source["basicAuthUser"]) == (True, "$INFLUX_USERNAME")
    assert source["secureJsonData"] == {"basicAuthPassword": "$INFLUX_PASSWORD"}
    assert entry(tmp_path, "dashboards")["options"] == {"path": "C:\\a $$b"}


def test_the_data_source_reads_the_retention_policy_that_the_bench_writes(influx, tmp_path):
    influx.query("", "CREATE DATABASE kept")
    influx.query("", 'CREATE RETENTION POLICY "a&b $c" ON kept DURATION INF REPLICATION 1')
    address = parse_address(influx.url("kept") + "%2Fa&b $c")
    with closing(Database(address)) as database:
        database.write(["loop ticks=7i 1"])
    write_folder(tmp_path, address, None, False, False)
    source = entry(tmp_path, "datasources")
    # Grafana adds to the URL's path and to its parameters.
    base, _, parameters = source["url"].partition("?")
    fields = dict(parse_qsl(parameters), db=source["jsonData"]["dbName"], q="SELECT ticks FROM loop")
    (result,) = urllib3.request("GET", f"{base}/query", fields=fields).json()["results"]
    assert result["series"][0]["values"][0][1] == 7


def test_its_own_files_are_replaced_and_an_edited_one_only_by_force(tmp_path):
    live, *_ = write_folder(tmp_path, INFLUX, None, False, False)
    write_folder(tmp_path, INFLUX._replace(database="second"), None, False, False)
    live.write_text("mine")
    with pytest.raises(InputError, match=r"humpbench-live\.json: edited.*--force"):
        write_folder(tmp_path, INFLUX, None, False, False)
    assert (live.read_text(), entry(tmp_path, "datasources")["jsonData"]["dbName"]) == ("mine", "second")
    humpbench_json("dashboards", tmp_path, "--force")
    assert json.loads(live.read_bytes()) == BOARDS["live"]


@pytest.mark.system
def test_bad_input_is_one_message(tmp_path):
    (tmp_path / "file").touch()
    for arguments, said in ((["file"], "cannot be written"), (["a", "--out", "b"], "give the folder once")):
        done = humpbench("dashboards", *arguments, cwd=tmp_path)
        assert done.returncode == 2 and said in done.stderr and "Traceback" not in done.stderr


class Api(BaseHTTPRequestHandler):
    def do_GET(self):
        kind, uid = self.path.removeprefix("/grafana/api/").partition("/uid/")[::2]
        found = self.server.stored.get(kind, {}).get(uid)
        if self.admitted():
            self.answer(200, found) if found else self.answer(404, {"message": "Not found"})

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        if not self.admitted():
            return None
        assert self.headers["Content-Type"] == "application/json"
        if self.path == "/grafana/api/datasources":
            self.server.stored["datasources"][body["uid"]] = body
            return self.answer(200, {"message": "Datasource added"})
        assert self.path == "/grafana/api/dashboards/db"
        boards, board = self.server.stored["dashboards"], body["dashboard"]
        if boards.get(board["uid"], {}).get("meta", {}).get("provisioned"):
            return self.answer(400, {"message": "Cannot save provisioned dashboard"})
        if board["uid"] in boards and not body["overwrite"]:
            return self.answer(412, {"message": "The dashboard has been changed by someone else"})
        meta = {"folderUid": body["folderUid"]}
        boards[board["uid"]] = {"dashboard": board | {"id": len(boards), "version": 1}, "meta": meta}
        return self.answer(200, {"status": "success", "uid": board["uid"]})

    def admitted(self):
        if not self.path.startswith("/grafana/api/"):
            return self.send_error(404)
        return self.headers["Authorization"] in LOGINS or self.answer(401, {"message": "Unauthorized"})

    def answer(self, status, document):
        self.send_response(status)
        self.end_headers()
        self.wfile.write(json.dumps(document).encode())

    def log_message(self, *_):
        """Quiet."""


@pytest.fixture
def grafana():
    with HTTPServer(("127.0.0.1", 0), Api) as server:
        server.stored = {"datasources": {}, "dashboards": {}}
        server.url = f"http://127.0.0.1:{server.server_port}/grafana"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_push_makes_the_data_source_and_the_dashboards(grafana):
    done = humpbench("dashboards", "--push", grafana.url + "/")
    assert done.returncode == 0 and "secret-" not in done.stdout + done.stderr
    assert sorted(done.stdout.split()) == [f"{grafana.url}/d/humpbench-{name}" for name in BOARDS]
    for board in BOARDS.values():
        assert board.items() <= grafana.stored["dashboards"][board["uid"]]["dashboard"].items()
    assert grafana.stored["datasources"]["humpbench"]["secureJsonData"] == {
        "httpHeaderValue1": "Token secret-token"
    }
    assert push(grafana.url, INFLUX, False, False).warnings == []
    assert "left as it is" in push(grafana.url, INFLUX._replace(database="other"), False, False).warnings[0]


def test_a_dashboard_edited_in_grafana_is_overwritten_only_by_force(grafana):
    push(grafana.url, INFLUX, False, False)
    boards = grafana.stored["dashboards"]
    boards["humpbench-live"]["dashboard"]["panels"][0]["title"] = "Mine"
    boards["humpbench-live"]["meta"]["folderUid"] = "moved"
    with pytest.raises(InputError, match=r"humpbench-live: edited.*--force"):
        push(grafana.url, INFLUX, False, False)
    assert boards["humpbench-live"]["dashboard"]["panels"][0]["title"] == "Mine"
    push(grafana.url, INFLUX, False, True)
    assert boards["humpbench-live"]["dashboard"]["panels"] == BOARDS["live"]["panels"]
    assert boards["humpbench-live"]["meta"]["folderUid"] == "moved"


def test_a_dashboard_that_grafana_loads_from_a_file_is_never_sent(grafana):
    push(grafana.url, INFLUX, False, False)
    boards = grafana.stored["dashboards"]
    boards["humpbench-health"]["meta"]["provisioned"] = True
    push(grafana.url, INFLUX, False, True)
    for name in ("live", "health"):
        boards[f"humpbench-{name}"]["dashboard"]["title"] = "Older"
    for force in (False, True):
        with pytest.raises(InputError, match=r": humpbench-health: .*from a file.*write the files again"):
            push(grafana.url, INFLUX, False, force)
    assert boards["humpbench-live"]["dashboard"]["title"] == "Older"


def test_a_data_source_in_another_query_language_is_warned_of(grafana):
    address = INFLUX._replace(database="hump/week")
    assert push(grafana.url, address, False, False).warnings == []
    assert push(grafana.url, address, False, False).warnings == []
    grafana.stored["datasources"]["humpbench"]["jsonData"]["version"] = "Flux"
    assert "InfluxQL" in push(grafana.url, address, False, False).warnings[0]


def test_a_line_break_after_the_token_stays_out_of_the_header(grafana, monkeypatch):
    monkeypatch.setenv("INFLUX_TOKEN", "pasted\r\n")
    push(grafana.url, INFLUX, False, False)
    assert grafana.stored["datasources"]["humpbench"]["secureJsonData"]["httpHeaderValue1"] == "Token pasted"


def test_a_user_and_password_log_in(grafana, monkeypatch):
    monkeypatch.delenv("GRAFANA_TOKEN")
    monkeypatch.setenv("GRAFANA_USER", "admin")
    monkeypatch.setenv("GRAFANA_PASSWORD", "wrong")
    with pytest.raises(InputError, match="HTTP 401: Unauthorized; set GRAFANA_TOKEN"):
        push(grafana.url, INFLUX, True, False)
    monkeypatch.setenv("GRAFANA_PASSWORD", "пароль")
    push(grafana.url, INFLUX, True, False)
    source = grafana.stored["datasources"]["humpbench"]
    assert (source["basicAuthUser"], *source["secureJsonData"].values()) == (
        "secret-username",
        "secret-password",
    )


def test_a_wrong_address_is_named(grafana):
    with pytest.raises(InputError, match="not from Grafana's API"):
        push(grafana.url + "/elsewhere", INFLUX, False, False)
    with pytest.raises(InputError, match="expected Grafana's address"):
        push(grafana.url.removeprefix("http://"), INFLUX, False, False)
    with pytest.raises(InputError, match="out of the URL") as refused:
        push(grafana.url.replace("//", "//admin:hidden@"), INFLUX, False, False)
    assert "hidden" not in str(refused.value)
    grafana.shutdown()
    grafana.server_close()
    with pytest.raises(InputError, match="cannot be reached"):
        push(grafana.url, INFLUX, False, False)
