"""The conclusions of the accuracy, neck and tuning studies, on made-up trains whose differences are known."""

import math

import pytest

from bench.studies.accuracy.conclusion import accuracy_conclusion
from bench.studies.accuracy.effects import FACTORS, effects, rise_columns
from bench.studies.accuracy.norms import INDICATORS
from bench.studies.accuracy.ranking import ranking
from bench.studies.changes import change_text, direction
from bench.studies.experiment.points import Point
from bench.studies.factors import Mix
from bench.studies.intervals import over_trains, paired, with_ends
from bench.studies.necks.conclusion import necks_conclusion
from bench.studies.necks.page import necks_page
from bench.studies.trials import MEASURES
from bench.studies.tuning.conclusion import tuning_conclusion
from bench.studies.tuning.search_page import search_page
from bench.studies.tuning.study import differences, rank

# Three trains that differ far more from each other than any effect below.
TRAINS = (1.0, 2.0, 3.0)
# A difference that scatters so has a 95 % interval of ± 4.303 * 0.01 / sqrt(3) = ± 0.025.
SCATTER = (-0.01, 0.0, 0.01)


def shifted(by, count=3):
    """Return the trains' figures with an effect of `by`. With None, they are the same as in `TRAINS`."""
    values = (
        TRAINS if by is None else [train + by + noise for train, noise in zip(TRAINS, SCATTER, strict=True)]
    )
    return list(values[:count])


@pytest.mark.parametrize(
    ("low", "high", "way"),
    [(0.1, 1, 1), (-1, -0.1, -1), (-0.1, 1, 0), (0, 1, 0), (1e-15, 1e-15, 0), (None, None, 0)],
)
def test_an_effect_needs_an_interval_that_excludes_zero(low, high, way):
    assert direction(low, high) == way


def test_rounding_never_hides_on_which_side_of_zero_an_interval_ends():
    assert change_text(0.0612, 0.0612 + 0.0581) == "+0.061 ± 0.058"
    assert change_text(-0.004, -0.003, sign=False) == "0.004 ± 0.001"
    assert (change_text(0.0, 0.0), change_text(0.5, None), change_text(None, None)) == (
        "0.00 ± 0.00",
        "+0.50",
        "–",
    )


def point(sigma_mps, grade, count=3, **rises):
    return Point(
        sigma_mps, grade, Mix(0.5, 0.5), [], {key: shifted(rises.get(key), count) for key in INDICATORS}
    )


def accuracy(*points):
    count = len(points[0].by_block["gap_m_per_wagon"])
    rows = [{"sigma_mps": p.sigma_mps, "grade": p.grade, **p.mix._asdict()} for p in points]
    for key in INDICATORS:
        rows[0] |= with_ends(key, *points[0].estimate(key) or (None, None, None))
    found = {factor: effects(points, factor) for factor in FACTORS}
    result = {"effects": found, "ranking": ranking(points), "points": rows}
    return accuracy_conclusion(result | {"trains": count, "blocks_per_point": count}, False)


def test_the_conclusion_ranks_the_factors_only_where_the_trains_do():
    texts = accuracy(
        point(0.1, 0.6),
        point(1, 0.6, gap_m_per_wagon=5, coupling_mps=1, trims_per_wagon=2),
        point(0.1, 2, gap_m_per_wagon=1, coupling_mps=5, trims_per_wagon=2),
        point(1, 2, gap_m_per_wagon=6, coupling_mps=6, trims_per_wagon=4),
    )
    assert texts[-2] == (
        "Sigma matters more than the grade for the gaps. The grade matters more than sigma for the coupling speed. "
        "The trains do not show which of the two matters more for the trimming moves. "
        "This holds only for these ranges of sigma and the grade."
    )


def test_an_effect_shows_although_the_points_own_intervals_overlap():
    fine = point(0.1, 0.6)
    coarse = point(0.5, 0.6, coupling_mps=0.2, gap_m_per_wagon=-0.3, damaged_per_1000=0.01)
    assert coarse.estimate("coupling_mps").low < fine.estimate("coupling_mps").value
    shown, unshown = accuracy(fine, coarse)[0].split(" No effect is shown on ")
    assert shown == (
        "Raising the braking error's sigma from 0.1 to 0.5 m/s raises the coupling speed by 0.20 ± 0.02 m/s "
        "(from 2.00). It lowers the gaps by 0.30 ± 0.02 m per wagon (from 2.00)."
    )
    assert unshown.endswith("or the damage (+0.01 ± 0.02 wagons per 1000).")


def test_each_factors_effect_is_averaged_over_the_other():
    points = [
        point(0.1, 0.6),
        point(0.5, 0.6, coupling_mps=0.2),
        point(0.1, 2.0, coupling_mps=1.0),
        point(0.5, 2.0, coupling_mps=1.6),
    ]
    (of_sigma,) = effects(points, "sigma_mps")
    (of_grade,) = effects(points, "grade")
    assert (of_sigma["base_coupling_mps"], of_sigma["rise_coupling_mps"]) == pytest.approx((2.5, 0.4))
    # There are still three blocks, and not six.
    assert of_sigma["high_rise_coupling_mps"] == pytest.approx(0.4 + 4.303 * 0.005 / math.sqrt(3), rel=1e-4)
    assert (of_grade["from_grade"], of_grade["rise_coupling_mps"]) == pytest.approx((0.6, 1.2))
    own = rise_columns(points[3], points, "grade", "coupling_mps")
    assert own["grade_rise_coupling_mps"] == pytest.approx(1.4)
    assert "from 0.6 to 2 ‰ raises the coupling speed by 1.20 ± 0.01 m/s" in accuracy(*points)[1]


@pytest.mark.parametrize(
    ("rise", "expected"),
    [
        (0.1, "The smallest sigma that is shown to do worse than 0.1 m/s is 0.3 m/s, in the gaps."),
        (0.01, "Up to 0.3 m/s, the trains do not show that anything is worse than at 0.1 m/s."),
    ],
)
def test_the_first_sigma_that_does_worse_is_named(rise, expected):
    points = (point(0.1, 1), point(0.3, 1, gap_m_per_wagon=rise), point(0.5, 1, gap_m_per_wagon=1))
    assert accuracy(*points)[1] == expected


def test_an_accuracy_study_that_cannot_tell_says_so():
    assert (
        "no effect that these trains can tell" in accuracy(point(0.1, 1), point(0.5, 1, coupling_mps=0.02))[0]
    )
    one_train = accuracy(point(0.1, 1, 1), point(0.5, 1, 1, coupling_mps=1.01))
    assert "may be chance: the coupling speed (+1.00 m/s)" in one_train[0] and "raises" not in one_train[0]
    one_point = accuracy(point(0.1, 1))
    assert one_point[0].startswith("Only the sigma 0.1 m/s") and "speed 2.00 ± 2.48 m/s" in one_point[1]
    uncoupled = point(0.5, 1)
    uncoupled.by_block["coupling_mps"] = []
    assert accuracy(point(0.1, 1), uncoupled)[0].endswith("because at some points nothing coupled.")


def necks(count=3, **yards):
    trains = {
        name: [{key: shifted(rises.get(key))[n] for key in MEASURES} for n in range(count)]
        for name, rises in yards.items()
    }
    first = next(iter(trains.values()))
    design = ("height_m", "length_m", "first_grade", "descent_retarders", "min_interval_s", "safety_events")
    rows = [
        dict.fromkeys(design, 1)
        | {
            "name": name,
            "means": {key: over_trains(train[key] for train in own) for key in MEASURES},
            "less_first": {key: paired(own, first, key) for key in MEASURES},
        }
        for name, own in trains.items()
    ]
    result = {
        "scenario": "x",
        "yards": rows,
        "trains": count,
        "conclusions": [],
        "published": [],
        "notes": [],
    }
    return result, trains


def test_the_better_yard_is_found_train_by_train_and_drawn_so():
    page = necks_page(*necks(old={}, new={"mean_interval_s": 0.5}))
    assert page.conclusion[0].startswith('On the same 3 trains, "new" does best')
    assert page.conclusion[1] == (
        'The mean interval is longest in "new", at 2.50 s: 0.50 ± 0.02 s longer than in "old".'
    )
    drawn = page.sections[1].plots[0].series[0]
    assert (drawn.y[1], drawn.low[1]) == pytest.approx((0.5, 0.475), abs=1e-3)


@pytest.mark.parametrize(
    ("study", "expected"),
    [
        (necks(a={}, b={"mean_interval_s": 0.5, "air_m3_per_train": 1}), "no yard is the best in everything"),
        (
            necks(a={}, b={"air_m3_per_train": 1}),
            'lowest in "a", at 2.00 m³: 1.00 ± 0.02 m³ lower than in "b"',
        ),
        (necks(a={}, b={"mean_interval_s": 0.01}), "cannot tell the 2 yards apart in any figure"),
        (
            necks(a={}, b={"mean_interval_s": -0.01}, c={"mean_interval_s": -1}),
            'longer than in "c", but not shown to be longer than in "b"',
        ),
        (necks(a={}), 'Only the yard "a" was studied'),
        (necks(1, a={}, b={"mean_interval_s": 0.51}), 'came out best: the mean interval in "b" (1.50 s).'),
    ],
)
def test_the_necks_conclusion_claims_no_more_than_the_trains_show(study, expected):
    assert expected in " ".join(necks_conclusion(*study))


def trials(errors_mps, air_m3=10.0):
    return [
        {"figures": {"air_m3_per_train": air_m3}, "errors_mps": {"upper": [], "middle": [], "park": errors}}
        for errors in errors_mps
    ]


def test_the_paired_rms_error_is_that_by_which_settings_are_ranked():
    change = differences(trials([[3.0], [4.0, 4.0, -4.0], []]), trials([[1.0], [1.0], [-1.0]], 7.0))
    assert change["rms_mps"]["value"] == pytest.approx(math.sqrt(57 / 4) - 1)
    assert change["air_m3_per_train"]["value"] == 3
    assert differences(trials([[], []]), trials([[1.0], [1.0]]))["rms_mps"]["value"] is None


def tuning(*settings, release=None):
    """Each setting is its error in each of three trains, and its safety violations. The reference comes first."""
    humped = [trials([[error] for error in errors]) for errors, _ in settings]
    reference, *rows = every = [
        {
            "setting": n,
            "parameters": {"park_lead_mps": n / 10, "release": False},
            "errors": {"all": {"rms_mps": math.hypot(*errors) / math.sqrt(3)}},
            "air_m3_per_train": {"value": 10.0},
            "safety_events": events,
        }
        for n, (errors, events) in enumerate(settings)
    ]
    best = rank(rows, reference)
    for row, own in zip(every, humped, strict=True):
        row["less_best"] = best and differences(own, humped[best["setting"]])
    result = {"reference": reference, "settings": rows, "best": best and best["setting"], "release": release}
    return tuning_conclusion(result | {"trains": 3})


def test_the_best_setting_is_set_against_its_rivals_and_the_reference():
    reference = ([0.05] * 3, 0)
    best = ([0.1] * 3, 0)
    texts = tuning(reference, ([0.3] * 3, 0), best, ([0.01] * 3, 2))
    assert texts[0].startswith(
        "The best of 3 settings is setting 2, with park_lead_mps = 0.2. It has an RMS error of 0.100"
    )
    assert texts[1].endswith("setting 1, is larger by 0.200 ± 0.000 m/s.")
    assert (
        "RMS error is higher by 0.050 ± 0.000 m/s, and the air per train is not shown to differ" in texts[2]
    )
    assert "not show it to be better than 1 other" in tuning(reference, best, ([0.05, 0.1, 0.2], 0))[1]
    assert tuning(reference, best)[0].startswith("Only one setting was tried.")
    assert "than the reference: at least 2, against 0" in tuning(reference, ([0.1] * 3, 2))[0]


def test_release_is_not_said_to_save_air_if_that_may_be_chance():
    changes = {
        "air_m3_per_train": [-9, 1, -1],
        "rms_mps": [0.99, 1, 1.01],
        "safety_events_per_train": [0, 0, 0],
    }
    release = {key: {"change": over_trains(values)} for key, values in changes.items()}
    assert tuning(([0.1] * 3, 0), ([0.1] * 3, 0), release=release)[-2].startswith(
        "Averaged over the settings, release raises the RMS error by 1.000 ± 0.025 m/s. "
        "It is not shown to change the air per train (−3.0 ± 13.1 m³)"
    )


@pytest.mark.parametrize(
    ("change", "violations", "tone", "expected"),
    [
        (
            -0.1,
            0,
            "pass",
            "surely better there than the starting setting: seed by seed, the RMS error changes by −0.100",
        ),
        (-0.01, 0, "inconclusive", "not shown to be better"),
        (0.1, 0, "fail", "surely worse"),
        (-0.1, 2, "fail", "more safety violations there than the starting setting, 2 against 0"),
    ],
)
def test_a_search_opens_with_how_its_winner_did_on_other_seeds(change, violations, tone, expected):
    verdicts = {"pass": 3, "inconclusive": 0, "fail": 0}
    row = {"rms_mps": 0.1, "violations": 0, "air_m3_per_train": 1.0, "trouble": None, "verdicts": verdicts}
    check = {
        "seeds": [2, 3, 4],
        "start": row,
        "winner": row | {"violations": violations},
        "rms_change_mps": over_trains(change + noise for noise in SCATTER),
        "confirmed": tone == "pass",
    }
    page = search_page(
        {
            "scenario": "x",
            "controller": "mine",
            "ranges": {"lead": {"low": 0, "high": 1}},
            "seeds": [1],
            "settings": [row | {"setting": n, "parameters": {"lead": n / 4}} for n in (1, 2)],
            "best": 2,
            "check": check,
        }
    )
    assert page.conclusion[0] == "The best of 2 settings of mine is lead=0.5."
    assert expected in page.conclusion[2] and page.tone == tone
