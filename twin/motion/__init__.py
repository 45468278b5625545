"""This package moves the cuts and the train, by the force law of `twin.core.forces`.

In each step the train moves first. Then each group of coupled cuts moves, and then each checks what it has reached.

- `pushing` sets the train's speed and its phases, with `locomotive` for the traction and the driver.
- `rolling` moves one group through one step.
- `axles` follows each axle from segment to segment, and tells the field equipment.
- `contacts` handles cuts that meet.
- `standing` finds the cuts that the step can pass over.
- `wind` varies the wind.
- `reroll` is no part of the step. It rolls a recorded passage again with other braking, for the verdict.
"""
