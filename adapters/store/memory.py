"""Keep a run's record in memory, for work that needs many runs and no files."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

from adapters.store.metadata import RunMeta
from adapters.store.record import RunRecord, Sample, as_trace_table, assemble_record, samples_of
from adapters.store.schema import Row
from adapters.store.writer import Batch
from twin.core.job import Job
from twin.planning.plan import Plan


class MemoryWriter:
    """A writer that takes the same batches as `RecordWriter`, and gives the record that would be read back."""

    backlogged = False

    def __init__(self) -> None:
        self._tables: defaultdict[str, list[Row]] = defaultdict(list)

    def put(self, batch: Batch) -> None:
        """Add a batch of rows."""
        for table, rows in batch().items():
            self._tables[table] += rows

    def check(self) -> None:
        """Do nothing, since no disk can refuse a batch."""

    def rows(self, table: str, kind: Any) -> list[Any]:
        """Return a table's rows as named tuples of this type. A radar's NaN becomes None, as it does in SQLite."""
        if kind is Sample:
            return list(samples_of(as_trace_table(self._tables[table])))
        return list(map(kind._make, self._tables[table]))

    def record(self, meta: RunMeta, job: Job, plan: Plan) -> RunRecord:
        """Return the record of all that was put."""
        samples = as_trace_table(self._tables["traces"])
        run = assemble_record(
            None, meta, job, plan, self.rows, float(samples[-1, 0]) if len(samples) else 0.0
        )
        return replace(run, samples=samples)
