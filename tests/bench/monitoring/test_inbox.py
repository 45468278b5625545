import os
import select
import types

from bench.monitoring import inbox


def test_lines_are_read_whole_and_no_read_has_to_wait(monkeypatch):
    reading, writing = os.pipe()
    os.set_blocking(reading, False)  # A read that came too early would end the lines.
    pieces = [b'"fir', b'st"\n"second"\n\n"th', b'ird"']

    def write_next(*watched):
        if select.select(*watched, 0)[0]:
            return
        if pieces:
            os.write(writing, pieces.pop(0))
        else:
            os.close(writing)

    monkeypatch.setattr(inbox, "select", types.SimpleNamespace(select=write_next))
    assert list(inbox.lines_of(reading)) == [b'"first"', b'"second"', b"", b'"third"']
    os.close(reading)
