"""A shift's result, for the terminal."""

from typing import TYPE_CHECKING

from bench.cli.printing import figure, print_requirements

if TYPE_CHECKING:
    from bench.shift.reporting import ShiftResult


def print_shift(result: "ShiftResult") -> None:
    t = result.totals
    print(
        f"{t.trains} trains ({result.origin}), {t.wagons} wagons, in {t.duration_s / 3600:.2f} h: "
        f"{t.humping_s / 3600:.2f} humping, {t.waiting_s / 3600:.2f} waiting, {t.blocked_s / 3600:.2f} blocked.\n"
        f"Throughput: {figure(t.trains_per_h)} trains and {figure(t.wagons_per_h, '.0f')} wagons an hour; "
        f"{figure(t.trains_per_day, '.1f')} and {figure(t.wagons_per_day, '.0f')} in a day of "
        f"{result.settings['working_h_per_day']:g} h. It rests on the assumed times under [shift].\n"
        f"Couplings: {t.couplings}, at {figure(t.mean_coupling_mps)} m/s on average; {t.too_fast} too fast.\n"
        f"Per wagon: {figure(t.gap_m_per_wagon)} m of gap, {figure(t.trims_per_wagon, '.3f')} trimming moves, "
        f"{figure(t.trimming_min_per_wagon, '.3f')} min of trimming.\n"
        f"Trimming moves {t.trims}, pull-outs {t.pull_outs}, splits {t.splits}, stalled cuts {t.stalled}, "
        f"fetched cuts {t.fetches}, safety violations {t.violations}."
    )
    if result.acceptance is not None:
        print_requirements(result.acceptance)
