"""The Grafana dashboards, as code. `python -m dashboards.grafana` refreshes the shipped copies in json/."""

import json

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from dashboards.grafana import accuracy, firmware, health, live


def documents() -> dict[str, str]:
    """Each dashboard's JSON text, by its file's name."""
    built = (module.dashboard().build() for module in (live, accuracy, firmware, health))
    return {
        f"{board.uid}.json": json.dumps(board, cls=JSONEncoder, indent=1, sort_keys=True) + "\n"
        for board in built
    }
