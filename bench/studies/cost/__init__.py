"""`study cost`: the experiment's points, or a tested controller's errors, priced for a year."""
