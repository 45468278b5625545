"""The older method against the newer, and the published table of shared positions."""

import pytest

import twin
from tests.kit import cuts, scenario
from tests.twin.yards import cut, job_of, plain, retarder, yard
from twin.planning.methods import (
    compare_trains,
    parting_track,
    sensitivities,
    shared_positions,
    three_cut_groups,
)


def neck(upper_first):
    """32 tracks behind five switches. The middle position follows the second."""
    sections, tracks = [], iter(range(1, 33))

    def grow(start, path):
        elements = [plain(10, 12) if path else plain(35, 45)]
        if level := {int(not upper_first): "U", 2: "M", 5: "P"}.get(len(path)):
            elements += [retarder(f"{level}{path}a"), plain(5, 10)]
        if len(path) == 5:
            sections.append({"from": start, "track": next(tracks), "elements": [*elements, plain(800, 0.6)]})
            return
        sections.append({"from": start, "elements": [*elements, plain(20, 6, switch=f"S{path}")]})
        for leg in ("left", "right"):
            grow(f"S{path}.{leg}", path + leg[0])

    grow("crest", "")
    return yard(sections)


@pytest.mark.parametrize(("upper_first", "published"), [(False, [0, 1, 2, 2, 2]), (True, [1, 1, 2, 2, 2])])
def test_the_table_of_shared_positions(upper_first, published):
    layout = job_of(neck(upper_first), cut()).layout
    assert [shared_positions(layout, switch) for switch in range(1, 6)] == published
    for switch, shared in enumerate(published, 1):
        job = job_of(neck(upper_first), cut(), cut(track=parting_track(layout, switch)))
        intervals = twin.plan(job).intervals
        assert [i.device for i in intervals if i.kind == "switch"] == ["S" + "l" * (switch - 1)]
        assert sum(i.kind == "retarder" for i in intervals) == shared


def test_the_older_method_gains_at_switches_loses_at_retarders_and_reports_both():
    train = cuts((2, 22, 1, 4.5), (1, 85, 1, 0.5), (5, 22, 1, 4.5))
    older, newer = (
        twin.plan(scenario("day.toml", train, planning={"method": method, "known_w0": True}).job).intervals
        for method in ("switches", "retarders")
    )

    def smallest_s(intervals, kind):
        return min(i.interval_s for i in intervals if i.kind == kind)

    assert [(i.leader, i.device) for i in older] == [(i.leader, i.device) for i in newer]
    assert smallest_s(older, "switch") >= smallest_s(newer, "switch") - 0.01
    assert smallest_s(older, "retarder") < smallest_s(newer, "retarder") - 0.5


@pytest.mark.system
def test_over_many_trains_counting_retarders_lengthens_their_shortest_intervals():
    jobs = [scenario("day.toml", twin.random_train(seed, range(1, 33))).job for seed in range(8)]
    older, newer = compare_trains(jobs, 0.1).values()
    assert older.retarder_range_s[0] < newer.retarder_range_s[0]
    assert older.retarder_share_under > newer.retarder_share_under
    assert older.probability_under > newer.probability_under
    changeable = compare_trains(jobs, 0.1, changeable=True)["retarders"]
    assert changeable.probability_under < newer.probability_under / 5


def test_in_the_three_cut_group_the_upper_position_matters_more_than_the_middle():
    groups = three_cut_groups(scenario("day.toml").job)
    assert [group.parting for group in groups] == [(a, b) for a in (3, 4, 5) for b in (3, 4, 5)]
    assert all(group.upper_gain > group.middle_gain > 1 and group.gain > 0.99 for group in groups)


def test_an_interval_that_no_mode_can_change_does_not_hide_the_newer_methods_gain():
    groups = three_cut_groups(scenario("day.toml").job)
    assert all(group.changeable_s["retarders"] > group.retarder_s["retarders"] + 1 for group in groups)
    assert all(group.changeable_gain > group.gain for group in groups)


def test_the_gain_from_a_faster_upper_exit_falls_across_the_region():
    found = sensitivities(scenario("day.toml").job)
    gains = [one.upper_gain for one in found[1::2] if one.upper_gain]
    assert found[-1].upper_mps - found[0].upper_mps > 2
    assert gains == sorted(gains, reverse=True) and gains[0] > 2 * gains[-1]
    assert all((one.upper_gain is None) == (one.behind_s <= 0) for one in found)
