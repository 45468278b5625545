"""This package puts a twin together and steps it.

- `building` builds a job's plant, and the state in which a run starts.
- `step` has the compiled functions that start the twin and advance it by one cycle.
- `hump` bundles their arguments as a `Hump`. To run a twin, call `build_hump`, and then repeat until the hump is
  `over`: write the commands, call `step.cycle(*hump)`, read the inputs, and `drain` the logs.
- `roll` rolls each cut alone, with no controller.
"""
