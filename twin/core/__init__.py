"""This package holds the data and the laws that every part of the twin shares.

The twin's inner loops are compiled by numba, which works on arrays and not on pydantic models. So a job is first
turned into named tuples of structured arrays. Three of those matter most: the *model* is what is known before
humping, the *plant* is what is true in one run, and the *state* is what changes during that run.

In those arrays, a cut, a route or a device is always named by its index, and `NONE` (-1) stands for none. A place is
in metres from the crest. A position's *rank* is its index among the positions of one route.

- `compiled` has the decorators that compile a function, and `by_address` the one for a tuple of arrays. Behind them,
  `functions` decides when to compile, `compiler` does it, and `compile_cache` keeps the code on disk.
- `job` joins a yard, a train and the conditions. `runners` has the standard jobs for designing a hump.
- `site` turns the yard into arrays, and `bodies` does the same for the train.
- `model`, `plant` and `state` define those three tuples.
- `forces` has the force law, `ramps` a retarder's change of force, and `aiming` the choice of the park target.
- `signals` defines what a controller exchanges with the twin, and `events` what the twin logs.
- `noise` gives random numbers that no controller can disturb.
- `shunting` times the cuts that may not be humped, and `tracks` follows the sorting tracks from train to train.
"""
