"""The S7 link reaches the data blocks of a Siemens PLC by PUT/GET. The bench is always the client.

python-snap7 makes the client's connection, and encodes addresses. The package builds its own jobs, because the
library's client sets a bit by writing back its whole byte, and sends a request for each value. The emulator has its own
server, because the library's takes a write of one bit for a write of the byte.

- `declaration`, `notation` and `factory` are what the table of protocols asks for.
- `places` parses addresses, `blocks` holds a copy of the data blocks, and `areas` fits the wires into requests.
- `messages` packs and unpacks the jobs and their replies, for both ends.
- `bench_client` is the bench's end. It reaches the wires through `plc`, which sends jobs over a `connection`.
  `refusals` explains what a PLC refuses.
- `emulator_server` is the emulator's end. It answers jobs with `jobs`, on the connections of `tcp_server`.
"""
