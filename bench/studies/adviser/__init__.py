"""Train the adviser's neural network on the twin, and test whether its hints are any better for it.

The adviser and the idea of a neural correction come from Ogar, Kovalyshyn and Kashenets (2015). The way of training
and the comparison are our own.

- `trials` draws trains in varied conditions, humps them, and works out afterwards what each passage should have
  been.
- `training` fits a network for each level, for `adviser train`.
- `comparison` humps unseen trains in five ways and compares the results, for `adviser compare`.
"""
