"""`study accuracy`, and the norms that it leaves."""
