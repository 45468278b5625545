"""This package carries out one run: it closes the loop between the twin and a controller, and records what happens.

A run plans the braking, builds a rig (the twin with its built-in controllers), opens its channels, and lets a clock
drive the rig. Once no cut needs the devices under test, the reference takes over from a linked controller, and the
rest runs at full speed. Unless the reference was itself under test, it then humps the same job, for the verdict to
compare with.

- `runner` does all that for a run with a folder, as `options` ask. `simulation` does it in memory.
- `rig` holds the twin and its controllers, and `loop` is their compiled loop. `advised_rig` and `advised_loop` are
  the same for operators with an adviser, and `control_mode` chooses between the two.
- `channel` is the bench's side of one link, and `linking` builds a test's channels. `firmware` starts and stops the
  controller's process, and `session` keeps both open for one run or for many. Between two runs, `continuity` carries
  the counters on, and `resetting` may reset the controller.
- `clocks` drives the rig in lockstep or in real time. `timer` wakes it on time, `timing` measures it, and `watchdog`
  notices a silent controller.
- `recording` writes the first and last facts of a record, `reference` adds the reference's run, and `own_targets`
  adds the runs by which own targets are judged. `run_log` keeps the log.
- `retrying` tries a stored run or one of its cuts again, and `playback` drives the twin with a record's commands.
  `stepping` stops a run for the user.
- `monitors` starts the InfluxDB sender and the live page.
- `commits` asks git for the firmware's commit, and `origin` hashes the firmware and the input files.
- `precompile` compiles on a second core before a first run.
- `signal_log` logs the signals that the requirements over time name.
- `emulator` puts a built-in or a Python controller at the far end of a link, and `advised_emulator` the adviser.
  `probe` lets an engineer check the wiring.
"""
