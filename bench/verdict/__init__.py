"""Judging a run, from its record alone.

`reach` rolls each cut again to find the exit speeds that braking could have given, and `passages` turns those into
braking errors. `delivery` and `safety` settle what the link or the plant is to blame for, and `proof` which devices
were put to the test. `observing` makes all that into observations, which `checks` holds against the `criteria`.
`verdict` joins these steps, and `diagnosis` suggests causes. `docs/verdicts.md` states the rules.
"""
