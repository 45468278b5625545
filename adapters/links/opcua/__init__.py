"""The OPC UA link has the bench and the emulator each as either the server or the client.

A server has a variable for each wire. The bench's server also has the method `Exchange`, which takes all the commands
and returns all the inputs in one call.

- `declaration`, `notation` and `factory` are what the table of protocols asks for.
- `bench_server`, `bench_client`, `emulator_server` and `emulator_client` are the four ends.
- Both servers are a `host`. Its `listener` takes connections, each client has a `session`, and `tree` and `variables`
  make the address space. `presence` tells the bench whether its controller is there.
- Both clients use `remote`. The bench reaches a PLC's nodes through `plc`.
- `nodes` converts ids and values, `security` handles certificates, and `tracing` words the trace.
- `patches` makes asyncua safe to use.
"""
