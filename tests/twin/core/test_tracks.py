from hypothesis import given
from hypothesis import strategies as st

from twin.core.tracks import ArrivingCut, Ledger, Move, Track


def ledger(**state):
    return Ledger({1: Track(700, **state), 2: Track(700)}, train_wagons=50, clear_m=20)


def load(wagons, track=1):
    return ArrivingCut(track, wagons, 14.0 * wagons)


def test_the_way_to_the_skates_is_no_gap_but_takes_room():
    tracks = ledger()
    assert [tracks.receive(load(2), 600), tracks.receive(load(1), 560), tracks.receive(load(1))] == [0, 12, 0]
    assert tracks.tracks[1].free_m == 560 - 28


def test_a_track_is_trimmed_only_when_a_cut_does_not_fit():
    tracks = ledger(wagons=10, length_m=140, gaps_m=400, slack_m=100)
    assert tracks.make_room([load(2)]) == (1, [])
    assert tracks.make_room([load(2), load(1)]) == (2, [Move("trim", 1, "room", 10, 500)])
    assert tracks.tracks[1].free_m == 560


def test_a_train_stops_where_only_a_pull_out_makes_room():
    tracks = ledger(wagons=45, length_m=630)
    assert tracks.make_room([load(3), load(1, track=2), load(2)]) == (2, [])
    tracks.receive(load(3))
    assert tracks.make_room([load(2)]) == (1, [Move("pull_out", 1, "room", 48)])


def test_a_complete_train_is_trimmed_only_if_it_has_gaps():
    pulled = Move("pull_out", 1, "complete", 50)
    assert ledger(wagons=49, length_m=600, gaps_m=9).tidy() == []
    assert ledger(wagons=50, length_m=600, slack_m=30).tidy() == [pulled]
    assert ledger(wagons=50, length_m=600, gaps_m=9).tidy() == [Move("trim", 1, "complete", 50, 9), pulled]


def test_a_cut_in_the_neck_is_pushed_onto_its_track():
    tracks = ledger(wagons=10, length_m=140)
    tracks.receive(load(1), -80)
    assert tracks.tidy() == [Move("trim", 1, "foul", 11, 640)]


@given(
    st.lists(
        st.lists(st.tuples(st.integers(1, 2), st.integers(1, 48), st.floats(0, 900)), min_size=1), max_size=6
    )
)
def test_wagons_are_conserved_and_every_cut_gets_room(trains):
    tracks, pulled = ledger(wagons=10, length_m=140), 0
    for left in trains:
        while left:
            count, moves = tracks.make_room([load(wagons, track) for track, wagons, _ in left])
            assert count > 0
            for number, track in tracks.tracks.items():
                assert sum(14 * wagons for n, wagons, _ in left[:count] if n == number) <= track.free_m
            for track, wagons, short_m in left[:count]:
                tracks.receive(load(wagons, track), tracks.tracks[track].free_m - short_m)
            pulled += sum(move.wagons for move in moves + tracks.tidy() if move.kind == "pull_out")
            left = left[count:]
            assert all(track.free_m >= 0 and track.wagons < 50 for track in tracks.tracks.values())
    assert 10 + sum(cut[1] for train in trains for cut in train) == tracks.standing + pulled
    assert (tracks.pulled_out, 10 + tracks.received) == (pulled, tracks.standing + pulled)
