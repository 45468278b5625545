"""Watching a run. Each watcher is a process that only reads the record, so none can delay a tick."""
