import os
import select

from bench.monitoring import inbox


def test_lines_are_read_whole_and_no_read_has_to_wait(monkeypatch):
    reading, writing = os.pipe()
    pieces = [b'"fir', b'st"\n"second"\n"th', b'ird"\n']
    read = os.read

    def write_next(_):
        if pieces:
            os.write(writing, pieces.pop(0))
        else:
            os.close(writing)

    def read_at_once(descriptor, size):
        assert select.select([descriptor], [], [], 0)[0]
        return read(descriptor, size)

    with monkeypatch.context() as patch:
        patch.setattr(inbox, "time", type("Time", (), {"sleep": write_next}))
        patch.setattr(inbox, "os", type("Os", (), {"read": read_at_once}))
        assert list(inbox.lines_of(reading)) == [b'"first"', b'"second"', b'"third"']
    os.close(reading)
