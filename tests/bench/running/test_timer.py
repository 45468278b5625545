import contextlib
from types import SimpleNamespace

import pytest

from bench.running.timer import Timer


@pytest.mark.parametrize("platform", ["linux", "win32"])
async def test_it_never_wakes_before_a_deadline_with_or_without_a_timerfd(platform, monkeypatch):
    monkeypatch.setattr("bench.running.timer.sys", SimpleNamespace(platform=platform))
    with contextlib.closing(Timer()) as timer:
        started_s = timer.now()
        for tick in (*range(1, 30), 5):  # the last has passed already
            await timer.until(deadline_s := started_s + tick * 0.0023)
            assert timer.now() >= deadline_s
