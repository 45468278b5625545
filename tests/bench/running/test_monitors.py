import math
import signal
import sys

import pytest

from bench.running.monitors import MonitorProcess


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
@pytest.mark.parametrize(("limit_s", "hurried"), [(0.01, False), (math.inf, True)])
def test_a_monitor_that_hangs_does_not_keep_the_bench_from_its_report(monkeypatch, limit_s, hurried):
    monkeypatch.setattr("bench.interrupts.is_hurried", lambda: hurried)
    monitor = MonitorProcess("live", "127.0.0.1", "0")
    monitor._process.send_signal(signal.SIGSTOP)
    assert monitor.finish(limit_s) == {} and monitor._process.returncode == -signal.SIGKILL
