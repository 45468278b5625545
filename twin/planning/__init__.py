"""The planner, which chooses each cut's braking mode and the train's pace before humping.

The method is that of Dorosh (2016). A cut's mode is the pair (U', U'') of its targets at the upper and the middle
position. The planner chooses the modes that make the smallest interval between two cuts as long as possible. It
works from the model alone, and knows nothing of the plant.

Start with `plan`, which holds the entry point and the result. These modules describe the problem:

- `schedule` works out how the train moves at a given pace.
- `braking` holds the rule by which a position is expected to brake.
- `prediction` predicts a cut's times and speeds for a given mode.
- `intervals` finds where one cut follows another over a device.
- `region` finds the modes that a cut may have.
- `problem` holds all of the above for one train, with the modes chosen so far.

These modules solve the problem:

- `box` optimises the mode of one cut, and `balance` repeats that along the train.
- `bound` finds the best modes on a grid, by the exact search in `maxmin`.
- `pacing` varies the humping speed, by the linear programs in `linear`.
- `reaching` speeds up the cuts that would stop short of their wagons.
- `ladders` keeps the intervals of the cuts that are aimed while switches still lie ahead.

These modules assess the result:

- `risk` gives the probability that two cuts fail to separate, from the points of `sobol`.
- `appraisal` collects what `humpbench plan` shows.
- `forecast` rolls the whole train to rest, and `hazards` finds in that the safety violations to warn of.
- `chart` gives the figures for a drawing of one cut's region.
- `methods` repeats the published comparison with the older method.

A `cut` argument is an index into the train. The results (`Plan`, `PairRisk`) give the cuts' listed numbers.
"""
