"""Learn from a real hump's log: fit a plant to it, or derive criteria from it.

`passages` turns a log's rows into passages, `mapping` finds a position of the yard for each of the log's, and `replay`
rolls those passages in the twin. On that rest three things:

- `from_passages` fits a plant to exit speeds, with `parameters`, `moments` and `fit`;
- `from_traces` fits a plant to speed traces, with `traces`;
- `suggestion` derives criteria.

`result` holds what a calibration found, `conclusion` gives its deciding figures, and `plant_file` and `page` write it
out.
"""
