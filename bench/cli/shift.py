"""`humpbench shift`: hump many trains in a row, onto tracks that fill."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Exit, Option
from typer.core import TyperCommand

from bench.cli.shared.arguments import Controls, Json
from bench.cli.shared.groups import BenchOptions, ClockName, ControllerOptions, ScenarioOptions
from bench.cli.shared.printing import warn
from bench.cli.shared.running import record_test, report_folder
from twin.errors import InputError

_FIRMWARE_KEY = "humpbench.firmware"


class ShiftCommand(TyperCommand):
    """Keeps the words after `--` in the context, as the firmware's command.

    The usual parser drops the `--`, and would take those words for more cut lists.
    """

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse only the words before `--`."""
        end = args.index("--") if "--" in args else len(args)
        ctx.meta[_FIRMWARE_KEY] = args[end + 1 :]
        return super().parse_args(ctx, args[:end])


def shift(
    *,
    context: Context,
    source: ScenarioOptions,
    controls: Controls = None,
    options: BenchOptions,
    built_in: ControllerOptions,
    lists: Annotated[
        list[Path] | None,
        Argument(
            metavar="[LIST...] [-- COMMAND]",
            help="Cut lists to hump in turn; with none, the trains are synthetic. "
            "After --, firmware for the bench to start and stop.",
        ),
    ] = None,
    trains: Annotated[
        int | None,
        Option(
            metavar="N", help="How many trains to hump. By default one for each list, or as [shift] says."
        ),
    ] = None,
    records: Annotated[
        bool,
        Option(
            help="Record each train. With no records, the shift is fast, runs the reference controller, "
            "and has no verdict."
        ),
    ] = True,
    json: Json = False,
) -> None:
    """Hump train after train, with trimming and pull-outs, and give the throughput and one verdict."""
    from bench.shift.running import Shift

    command = context.meta[_FIRMWARE_KEY]
    needing_records = {
        "--controls": controls,
        "--listen": options.link.listen,
        "--connect": options.link.connect,
        "--wiring": options.link.wiring,
        "--label": options.label,
        "--commit": options.commit,
        "--firmware": options.firmware,
        "--controller": built_in.controller,
        "--defect": built_in.defect,
        "--influx": options.monitors.influx,
        "--live-at": options.monitors.live_at,
        "--live": options.monitors.live,
        "--pace": options.monitors.pace,
        "--clock": options.timing.clock is not ClockName.LOCKSTEP,
        "--trace-link": options.trace_link,
        "a firmware command": command,
    }
    for name, given in needing_records.items():
        if given and not records:
            raise InputError(f"{name} needs the trains' records; leave out --no-records")
    scenario = built_in.apply(source.read(lists[0] if lists else None))
    if not lists:
        warn(scenario.warnings)
    folder = record_test(
        lambda run_options: Shift(scenario, run_options, lists or (), trains, records),
        options.for_run(controls, command),
    )
    raise Exit(report_folder(folder, json).exit_code)
