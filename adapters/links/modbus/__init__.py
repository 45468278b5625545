"""The Modbus link runs over TCP or a serial line, with either the bench or the controller as the master.

A master writes and polls, and a server answers from four tables. The package has its own servers and masters, and
uses pymodbus only to decode requests and to compute CRCs.

- `declaration`, `notation` and `factory` are what the table of protocols asks for.
- `places` parses addresses, `default_map` assigns them, and `codec` packs raw numbers into registers.
- `bench_server`, `bench_client`, `emulator_server` and `emulator_client` are the four ends.
- A server keeps its tables in `memory`, and answers with `requests`. On the bench, `intake` passes writes to the
  inbox, and `viewers` tells the controller from other masters.
- A master keeps its copy of the tables in `remote`, cut into `blocks`. `map_check` compares default maps.
- `serving` and `client` define the transports of a server and of a master. The `tcp_` and `rtu_` modules provide
  them, the latter on a `serial_line`.
"""
