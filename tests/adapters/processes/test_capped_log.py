import asyncio
import io
import re
import sys
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from adapters.links.link import Crash
from adapters.processes.capped_log import END_BYTES, START_BYTES
from adapters.processes.log_writer import CappedFile
from bench.running import firmware

NOTE = rb"\n\[humpbench left out ([\d,]+) bytes here.*\]\n"


@given(st.lists(st.tuples(st.integers(1, 9000), st.booleans()), max_size=12), st.sampled_from([b"\n", b" "]))
def test_the_file_has_the_start_and_the_end_and_says_how_much_is_missing(pieces, separator):
    file, whole = io.BytesIO(), b""
    capped = CappedFile(file, 1000, 100_000)
    for number, (count, refresh) in enumerate(pieces):
        whole += (output := (b"%06d" % number + separator) * count)
        capped.take(output)
        if refresh:
            capped.refresh()
    capped.refresh()
    if len(whole) <= 101_000:
        assert file.getvalue() == whole
    else:
        start, left_out, end = re.split(NOTE, file.getvalue())
        assert start == whole[:1000] and whole.endswith(end) and 99_990 < len(end) <= 100_000
        assert len(start) + int(left_out.replace(b",", b"")) + len(end) == len(whole)


def test_a_full_disk_does_not_stop_the_writer():
    class Full(io.BytesIO):
        def write(self, _):
            raise OSError

    capped = CappedFile(Full(), 1, 1)
    capped.take(b"output")
    capped.refresh()


async def test_a_crash_is_quoted_from_the_end_of_a_flood_that_needed_nothing_of_the_bench(tmp_path):
    program = "import sys; print('first'); print(('x' * 99 + '\\n') * 300_000); sys.exit('last: secret')"
    done = tmp_path / "done"
    command = [
        sys.executable,
        "-u",
        "-c",
        f"import atexit; atexit.register(open, {str(done)!r}, 'w'); {program}",
    ]
    async with firmware.running(command, {"link": "modbus://127.0.0.1:1"}, "secret", tmp_path) as running:
        hold_up_the_loop_until(done)
        with pytest.raises(Crash, match="exited with code 1") as crash:
            await firmware.unless_it_exits(running, forever())
    log = (tmp_path / "firmware.log").read_bytes()
    assert crash.value.log[-1] == "last: ***"
    assert log.startswith(b"first\n") and len(log) < START_BYTES + END_BYTES + 100


@pytest.mark.parametrize("encoding", ["utf-8", "cp1251", "cp866"])
async def test_a_crash_is_quoted_from_a_code_page_of_windows(tmp_path, encoding):
    line = "нет файла C:/горка/настройки.ini"
    command = [sys.executable, "-c", f"import os; os.write(2, {line.encode(encoding)!r})"]
    async with firmware.running(command, {"link": "modbus://127.0.0.1:1"}, None, tmp_path) as running:
        await running.process.wait()
        assert list((await running.crash()).log) == [line]


def hold_up_the_loop_until(path):
    while not path.exists():
        time.sleep(0.01)


async def forever():
    await asyncio.Event().wait()
