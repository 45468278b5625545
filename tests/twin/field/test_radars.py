"""Each of a plant's radar errors, alone, on a cut that rolls at a steady speed through a very long position."""

import numpy as np
import pytest
from pytest import approx

from tests.twin.driving import Run
from tests.twin.simulation.test_rough_retarders import plant
from tests.twin.yards import cut, job_of, line, plain, retarder, wagon

LAYOUT = line(
    plain(40, 30), plain(60, 0), retarder("Ua", 0, 1000), plain(900, 0), radars={"noise_mps": 0, "delay_s": 0}
)


def readings(*train, hold=None, layout=LAYOUT, **tables):
    """Return the first cut's places, its true speeds, and the radar's readings or NaN, while it is in the position."""
    job = job_of(layout, *(train or [cut(wagon(80, 0))]), random=True, plant=plant(**tables), cycle_ms=40)
    run = Run(job, hold).until_m(1100)
    inside = run.places_m()[:, 0] > 100
    shown = np.where(run.signal("U.speed_valid"), run.signal("U.speed"), np.nan)
    return run.places_m()[inside, 0], run.speeds_mps()[inside, 0], shown[inside]


def test_a_counted_period_gives_speeds_of_whole_counts():
    _, true_mps, shown_mps = readings(radars={"counter_hz": 1e5, "count_sigma": 2})
    counts = 1e5 / (70 * 3.6 * shown_mps)
    assert abs(counts - counts.round()).max() < 0.02
    assert (counts - 1e5 / (70 * 3.6 * true_mps)).std() == approx(2, rel=0.1)


def test_the_cosine_error_grows_towards_the_exit():
    places_m, true_mps, shown_mps = readings(radars={"offset_m": 4, "beyond_exit_m": 10})
    assert shown_mps == approx(
        true_mps * np.cos(np.arctan(4 / (np.maximum(1100 - places_m, 0) + 10))), abs=6e-4
    )


def test_the_slow_noise_is_correlated_and_belongs_to_the_place_and_not_to_the_time():
    places_m, true_mps, shown_mps = readings(radars={"wander_mps": 0.1})
    errors = shown_mps - true_mps
    assert errors.std() == approx(0.1, rel=0.1) and np.corrcoef(errors[1:], errors[:-1])[0, 1] > 0.9
    assert abs(np.corrcoef(errors[30:], errors[:-30])[0, 1]) < 0.15
    slower_m, slower_mps, slower_shown_mps = readings(cut(wagon(80, 0.5)), radars={"wander_mps": 0.1})
    assert len(slower_m) > 1.1 * len(places_m)
    assert np.corrcoef(np.interp(places_m, slower_m, slower_shown_mps - slower_mps), errors)[0, 1] > 0.99


def test_fades_come_as_often_and_last_as_long_as_asked():
    _, _, shown_mps = readings(radars={"fades_per_km": 80, "fade_m": 2})
    assert np.isnan(shown_mps).mean() == approx(0.16, abs=0.05)


def test_spikes_are_rare_and_large():
    _, true_mps, shown_mps = readings(radars={"spikes_per_km": 500, "spike_sigma_mps": 0.8})
    spikes = (shown_mps - true_mps)[abs(shown_mps - true_mps) > 0.001]
    assert len(spikes) / len(true_mps) == approx(0.05, abs=0.01) and spikes.std() == approx(0.8, rel=0.15)


def test_the_radar_jumps_only_to_a_neighbour_that_is_near():
    radars = {"jumps_per_km": 100, "jump_m": 2}
    _, true_mps, shown_mps = readings(radars=radars)
    assert shown_mps == approx(true_mps, abs=6e-4)
    _, true_mps, shown_mps = readings(cut(wagon(80, 0)), cut(wagon(80, 0.6)), radars=radars)
    assert (shown_mps < true_mps - 0.05).mean() == approx(0.2, abs=0.06) and (
        shown_mps < true_mps + 0.001
    ).all()


@pytest.mark.parametrize(("wagons", "amplitude_mps"), [(1, 0), (2, 0.05), (5, 0.1)])
def test_slack_shows_in_a_cut_of_several_wagons(wagons, amplitude_mps):
    _, true_mps, shown_mps = readings(cut(*[wagon(80, 0)] * wagons), wagons={"slack_mps": 0.05})
    assert abs(shown_mps - true_mps).max() == approx(amplitude_mps, abs=0.002)
