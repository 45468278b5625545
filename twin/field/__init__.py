"""Field equipment: what each kind of device senses, shows and does.

Each kind of device has one module, which ends in a `DeviceKind`. That names its signals, its state and its
compiled behaviour. `registry` lists the kinds, and derives from that list what the step calls. `signal_table`
derives the signals of a yard, from which all maps and I/O lists follow.

`faults` applies injected faults to the devices, and `passages` notes what happens to each cut in each position.
"""
