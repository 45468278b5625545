"""This package searches for the conditions in which a controller does worst. `hunting.hunt` is the way in.

- `space` turns a candidate, which is a few numbers, into a scenario within the scenario's `[hunt]` bounds.
- `covering` proposes candidates with pairs of conditions that have not yet been tried, and `optimiser` proposes ones
  near those in which the controller did worst. `search` takes turns with the two.
- `trials` runs a scenario and scores it, and `evaluating` does so on the cores, a cluster or a shared link.
- `shrinking` cuts a failing scenario down, and `finds` decides whether it is the controller's failure, and writes it.
- `result` defines what is returned, and `page` writes the report.
"""
