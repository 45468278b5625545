"""Links carry signals between the bench and a controller.

A link has two ends. The bench's end publishes images of the inputs, and puts the controller's commands into an inbox.
The controller's end serves the emulator. Either end may be the server. Each protocol has its own package, and the
other modules reach that package only through the table in `protocols`.

- `protocols` holds that table, and says what a protocol's package must provide.
- `address` parses a URL, `wirings` chooses the wires, and `factory` makes an end from the two.
- `sharing` shares a test's signals out among the links of one wiring file.
- `link` defines the two ends, and `inbox` checks and keeps what the controller sends. `polled` feeds an inbox for a
  link that reads every command again and again.
- `guard` and `sockets` protect the bench's servers from faulty clients.
- `logs` limits the log, and `trace` writes a line for each frame.
- `io_list` lists the signals and their places for a controller's author.
"""
