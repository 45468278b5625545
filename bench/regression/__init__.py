"""Setting a record against another record, or against the twin."""
