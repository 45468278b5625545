"""This package simulates the field equipment: what each kind of device senses, shows and does.

Each kind of device has one module, which ends in a `DeviceKind` (see `device_kind`). That declaration names the
kind's signals, its state and its compiled behaviour. The modules are `circuits`, `positions`, `orders`, `retarders`,
`switches`, `track_gauges`, `control_points`, `humping_speed`, `weather`, and `clock` for the bench's own signals.

- `registry` lists the kinds, and derives from that list the functions that the step calls.
- `signal_table` derives the signals of a yard, from which all maps and I/O lists follow.
- `fault_table` turns a scenario's faults into an array, and `faults` applies them to the devices.
- `passages` records what happens to each cut in each position.
"""
