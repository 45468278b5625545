"""This package keeps the record of a run, and decides what a run's folder holds.

As a run goes on, `rows` turns the twin's logs into rows. `writer` puts them into `run.sqlite`, or `memory` keeps
them in memory. Either way the result is a `RunRecord`, from which the verdict, the pages and the exports are made.

- `schema` declares the tables, `metadata` the facts about the run, and `record` the `RunRecord` and its rows.
- `reader` reads a stored record. It opens the file with `opening`, brings an older format up to date with
  `migration`, and refuses a damaged record with `validation`.
- `positions` derives each position's signals from a record.
- `folder` names the files of a run's folder, and `pages` writes a report without destroying another file.
- `seal` writes and checks the hashes of a finished test, and `signature` has ssh-keygen sign them.
- `finding` finds the stored tests in a folder, and a test by its id.
- `mdf_file` writes a measurement file, and `influx` sends points to InfluxDB.
"""
