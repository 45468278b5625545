"""This package judges a run from its record alone. `docs/reference/verdicts.md` states the rules.

`verdict.examine` first works out what the record shows:

- `reach` rolls each cut again, to find the exit speeds that braking could have given.
- `errors` and `passages` turn those speeds into braking errors, and set aside the passages that cannot be judged.
- `delivery`, `lateness` and `faults` find out when the link, the bench or an injected fault may be to blame.
- `safety` assigns the blame for each safety violation, and `proof` finds the devices that were put to the test.
- `validity` gives the reasons why a run is void or cannot pass.
- `train`, `humping` and `advice` read the intervals, the air, the humping time and the adviser's estimates.
- `outcomes`, `routes` and `own_targets` hold a controller that chooses its own targets against the optimised plan.
- `links` sums up each link, and `temporal` watches the requirements over time.
- `observing` turns these facts into the observations that `evidence` defines.

`verdict.judge` then decides:

- `checks` and `sampling` hold the observations against the `criteria`, with the statistics in `estimates`.
- `outliers` decides whether a large error may be chance, and `groups` checks smaller groups of passages.
- `result` defines what is returned, and `rules` numbers the versions of the rules.
- `one_cut` judges a cut that was tried again, and `overview` gives the figures for trends.
- `provenance` lists the files and the settings of a test, and `sealing` voids a result whose record was changed.
- `aims` finds the cuts whose aim no braking could have reached. It plays no part in the verdict.
- `diagnosis` suggests what is wrong with the controller. It plays no part in the verdict.

`logs` applies the same checks to the log of a real hump.
"""
