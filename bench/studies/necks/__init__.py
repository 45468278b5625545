"""`study necks`: several yards on the same trains."""
