"""This package judges requirements over time, which are sentences in a form of signal temporal logic.

- `syntax` defines the parts of such a sentence, and `parsing` reads one. Nothing is ever evaluated as Python.
- `binding` finds the signals that a sentence names in a yard.
- `monitoring` works out where a sentence holds in sampled signals, and with what margin.
- `observing` does that for a record, and `checking` gives the verdict on what was observed.
"""
