"""The `humpbench study` commands, one to a module.

`accuracy`, `cost`, `necks` and `tuning` each hump many synthetic trains, and write a folder. `norm` and `check` use
the folder that `accuracy` leaves, and `prices` writes a price file for `cost`. `shared` holds their common options.
"""

from bench.cli.shared.commands import subcommands
from bench.cli.study import accuracy, check, cost, necks, norm, prices, tuning

app = subcommands(
    "Run Monte Carlo experiments over many trains.",
    accuracy.accuracy,
    norm.norm,
    check.check,
    prices.prices,
    cost.cost,
    necks.necks,
    tuning.tuning,
)
