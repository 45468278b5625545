"""The `humpbench adviser` commands, one to a module.

`train` trains the adviser's network, and `compare` shows whether its hints help. Both hump synthetic trains, and
`shared` reads the scenario for them. One train with the adviser is the separate command `humpbench advise`.
"""

from bench.cli.adviser import compare, train
from bench.cli.shared.commands import subcommands

app = subcommands(
    "Train the adviser's network, or compare advised, unadvised and automatic humping.",
    train.train,
    compare.compare,
)
