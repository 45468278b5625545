"""`humpbench signals`: print or export the list of signals that a controller exchanges with the bench."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from adapters.links.protocols import DEFAULT_PROTOCOL, protocols_help
from bench.cli.shared.arguments import Controls, Json, Train, split_names
from bench.cli.shared.groups import ScenarioOptions, TargetOptions
from bench.cli.shared.printing import print_json, print_table, say, warn
from twin.errors import InputError

if TYPE_CHECKING:
    from adapters.wiring.wiring import Wiring
    from twin.core.job import Job
    from twin.core.signals import SignalTable


def signals(
    source: ScenarioOptions,
    choice: TargetOptions,
    controls: Controls = None,
    wiring: Annotated[
        Path | None, Option(metavar="FILE", help="Check and show this wiring in place of the default map.")
    ] = None,
    sheet: Annotated[
        Path | None, Option(metavar="FILE", help="Write the list to a new .csv, .xlsx or .toml file.")
    ] = None,
    protocol: Annotated[
        str | None,
        Option(metavar="NAME", help=f"Show the default map of this protocol: {protocols_help()}."),
    ] = None,
    facts: Annotated[
        bool,
        Option(
            "--facts",
            help="Print the devices' geometry, forces and delays as JSON, to configure a controller.",
        ),
    ] = False,
    hints: Annotated[bool, Option("--hints", help="List the signals on the link of `advise`.")] = False,
    train: Train = None,
    json: Json = False,
) -> None:
    """List the signals, and where each link puts them."""
    from adapters.links.io_list import fixed_facts, io_list, listed_wiring, wired_list
    from adapters.links.wirings import protocol_name, read_wiring
    from adapters.wiring.export import export_wiring
    from adapters.wiring.link_tables import names_links

    if facts and (wiring or sheet or protocol):
        raise InputError("--facts does not go with --wiring, --sheet or --protocol")
    wanted_protocol = protocol_name(protocol or DEFAULT_PROTOCOL)
    scenario = choice.apply(source.read(train))
    if hints:
        from bench.adviser.panel import hint_table
        from bench.running.advised_rig import advised

        job = advised(scenario).job
        table = hint_table(job.layout, split_names(controls))
    else:
        job = scenario.job
        table = scenario.signals(split_names(controls))
    if facts:
        return print_json(fixed_facts(job, table))
    if wiring and names_links(wiring):
        if sheet or protocol:
            raise InputError(f"{wiring} names several links, so it does not go with --sheet or --protocol")
        return _print_links(wiring, table, job, json)
    shown_wiring, warnings = (
        read_wiring(wiring, table, job) if wiring else (listed_wiring(table, wanted_protocol), ())
    )
    if protocol and wanted_protocol != shown_wiring.protocol:
        raise InputError(
            f"{wiring} is a wiring for {shown_wiring.protocol}, and --protocol says {wanted_protocol}"
        )
    warn(warnings)
    if sheet:
        export_wiring(sheet, shown_wiring, job)
        say(f"Wrote {len(shown_wiring.wires)} wires for {shown_wiring.protocol} to {sheet}.")
    if json:
        print_json(wired_list(shown_wiring) if wiring else io_list(table))
    elif not sheet:
        _print_wires(shown_wiring)


def _print_links(path: Path, table: "SignalTable", job: "Job", json: bool) -> None:
    from adapters.links.io_list import wired_list
    from adapters.links.sharing import read_shares

    shares, warnings = read_shares(path, table, job)
    warn(warnings)
    if json:
        return print_json(
            [wire | {"link": share.table.name} for share in shares for wire in wired_list(share.wiring)]
        )
    for share in shares:
        print(f"Link {share.table.name}, at {share.address.url}:")
        _print_wires(share.wiring)
        print()


def _print_wires(wiring: "Wiring") -> None:
    from adapters.wiring.export import wiring_rows

    columns = zip(*wiring_rows(wiring), strict=True)
    filled = [column for column in columns if any(value != "" for value in column[1:])]
    header, *rows = zip(*filled, strict=True)
    print_table(header, rows, left=[n for n, key in enumerate(header) if key not in ("address", "bit")])
    if wiring.notation.list_note:
        say(wiring.notation.list_note)
