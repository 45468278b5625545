"""`study tuning`: the lead controller's settings on the same trains, error against air."""
