import math

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from bench.adviser.axle_matching import Sensor

WAGON_M = np.array([0, 1.85, 8.65, 10.5])
TRAIN = st.lists(st.tuples(st.integers(1, 4), st.floats(1.5, 7), st.floats(2.5, 9)), min_size=3, max_size=6)


@given(TRAIN, st.booleans(), st.booleans(), st.data())
def test_one_missed_axle_or_stray_stamp_leaves_every_other_in_its_place(train, missed, timed, data):
    """Each cut has a count of wagons, a speed, and the seconds from the one before."""
    offsets_m = [
        np.concatenate([WAGON_M + 13.92 * n for n in range(wagons)]).tolist() for wagons, _, _ in train
    ]
    stamps, due_s, end_s = [], [], 0.0
    for cut, (_, speed_mps, after_s) in enumerate(train):
        due_s.append(end_s + after_s)
        stamps += [(cut, 100 + offset_m, due_s[-1] + offset_m / speed_mps) for offset_m in offsets_m[cut]]
        end_s = stamps[-1][2]
    sensor, strays_s = Sensor(100.0, range(len(train)), offsets_m), []
    if missed:
        # If the train's last axle but one is missed, the last is taken for it: no later stamp shows the mistake.
        del stamps[data.draw(st.sampled_from([*range(len(stamps) - 2), -1]))]
    else:
        strays_s = [data.draw(st.sampled_from([-500.0, due_s[1] - train[1][2] / 2]))]
    for time_s in sorted([*(stamp[2] for stamp in stamps), *strays_s]):
        sensor.add_axle(
            time_s, lambda cut: (due_s[cut] + 0.2, 0.8 if timed else math.inf, 1.1 * train[cut][1])
        )
    assert [(cut, *seen) for cut in range(len(train)) for seen in sensor.detections(cut)] == stamps
