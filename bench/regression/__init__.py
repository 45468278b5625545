"""This package compares a record with another record, or with the twin.

- `comparison` decides whether a candidate is worse than a baseline. It uses `sides` to read the two runs or suites,
  and `changes` for the statistics of their paired passages.
- `replay` drives the twin with a record's commands, and checks that it gives the same record again.
"""
