"""This package feeds InfluxDB and the live page from a run's record.

Each monitor is a process of its own that only reads the record, so none can delay a tick. `bench.running.monitors`
starts them. The same code also sends and shows stored runs.

- `sender` sends one record after another to InfluxDB, and `feed` keeps track of what is left to send of one record.
- `points` turns a record into InfluxDB points, and `stamps` gives each point its time.
- `live` serves the live page, and judges the run so far for it.
"""
