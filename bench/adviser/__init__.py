"""The operator's adviser of Ogar, Kovalyshyn and Kashenets (2015), and a model of the operators who follow it.

The adviser has no radar and no scales. It times each cut's axles at the wheel sensors, estimates the cut's basic
resistance w0 from those times, replans its braking, and gives each position's operator a hint: a stage and an exit
speed. `adviser` holds that cycle, and calls the other modules in this order:

- `inputs` reads the signals, and `fill` works out each track's free length from them.
- `axle_matching` decides whose axle a sensor has counted, and `tracking` follows each cut along its route.
- `estimate` estimates w0.
- `replan` chooses the cut's targets and stages.
- `network` may correct a final hint.

`panel` turns the hints into signals, and `operator` models the people who act on them.

In this package a `cut` is an index into the train, a `point` is the number of a control point, from 0 to 7, and a
`rank` is 0, 1 or 2 for the upper, the middle or the park position.
"""
