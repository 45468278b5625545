"""Snap7's native server on loopback: `server.py PORT PDU_SIZE FILE...`. A file named 10 is the memory of DB10."""

import ctypes
import mmap
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).with_name("site-packages")))

from snap7.server import Server
from snap7.type import Parameter, SrvArea

port, pdu_size, *files = sys.argv[1:]
server = Server(log=False)
server.set_param(Parameter.PDURequest, int(pdu_size))
blocks = []
for path in map(Path, files):
    size = path.stat().st_size
    with path.open("r+b") as file:
        memory = mmap.mmap(file.fileno(), size) if size else bytearray(1)
    blocks.append((ctypes.c_uint8 * size).from_buffer(memory))
    server.register_area(SrvArea.DB, int(path.name), blocks[-1])
server.start_to("127.0.0.1", int(port))
print("ready", flush=True)
sys.stdin.read()
