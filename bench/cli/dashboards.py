"""`humpbench dashboards`: give the dashboards to Grafana, as files or through its API."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bench.cli.shared.arguments import Json
from bench.cli.shared.printing import print_json, warn
from twin.errors import InputError


class Auth(StrEnum):
    """The choices of `--auth`."""

    TOKEN = "token"
    PASSWORD = "password"


def dashboards(
    folder: Annotated[
        Path | None, Argument(metavar="[DIR]", help="The folder to write in. By default ./grafana.")
    ] = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="The same as DIR.")] = None,
    influx: Annotated[
        str,
        Option(metavar="URL", help="InfluxDB's address as Grafana will reach it: http://HOST:PORT/DATABASE."),
    ] = "http://127.0.0.1:8086/humpbench",
    auth: Annotated[
        Auth,
        Option(
            help="How Grafana logs in to InfluxDB: with INFLUX_TOKEN, or INFLUX_USERNAME and INFLUX_PASSWORD."
        ),
    ] = Auth.TOKEN,
    path: Annotated[
        str | None,
        Option(
            "--path",
            metavar="PATH",
            help="The path at which Grafana will find DIR/dashboards, if not the same.",
        ),
    ] = None,
    push: Annotated[
        str | None,
        Option(
            metavar="URL",
            help="Send the dashboards to this Grafana, with GRAFANA_TOKEN, or GRAFANA_USER and GRAFANA_PASSWORD.",
        ),
    ] = None,
    force: Annotated[bool, Option("--force", help="Overwrite what has been edited.")] = False,
    json: Json = False,
) -> None:
    """Write the Grafana dashboards with their provisioning files, or push them to a Grafana."""
    from adapters.store.influx.address import parse_address
    from dashboards.grafana import provisioning, pushing

    if folder and out:
        raise InputError("give the folder once: as DIR or with --out")
    if push is not None and (folder or out or path):
        raise InputError("--push writes no files, so it takes no DIR, --out or --path")
    address = parse_address(influx)
    password = auth is Auth.PASSWORD
    if push is not None:
        pushed = pushing.push(push, address, password, force)
        warn(pushed.warnings)
        key = "urls"
        places = pushed.urls
    else:
        written = provisioning.write_folder(folder or out or Path("grafana"), address, path, password, force)
        key = "files"
        places = [str(file) for file in written]
    if json:
        print_json({key: places})
    else:
        print("\n".join(places))
