"""This benchmark measures the checkout and release 1.0.0 side by side, and prints the manual's table of speed.

- `versions` unpacks both, and times a command of either.
- `rows` has a function for each part of the table.
- `in_process` has the work that is timed inside one process. It runs under either version.
- `baselines` measures a bare library or a bare timer, and `large` writes large yards and trains.

The process that prints the table imports none of humpbench, since a child's peak memory includes its parent's.
"""
