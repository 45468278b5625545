import gc
import sys

from bench.pauses import put_off_first_collection, short_pauses


def test_work_in_real_time_never_waits_for_the_collection_that_was_put_off():
    gc.collect()  # Another test may have run a command in this process.
    thresholds, turn_s, callbacks = gc.get_threshold(), sys.getswitchinterval(), list(gc.callbacks)
    put_off_first_collection()
    assert gc.get_threshold()[0] > 100 * thresholds[0]
    with short_pauses():
        assert gc.get_threshold() == thresholds and gc.get_count()[0] < thresholds[0]
        assert gc.get_freeze_count() > 0 and sys.getswitchinterval() < 0.001
    assert (gc.get_freeze_count(), sys.getswitchinterval(), gc.callbacks) == (0, turn_s, callbacks)
