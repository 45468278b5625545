"""Build the four Grafana dashboards, which read the runs from InfluxDB.

The dashboards are written with Grafana's Foundation SDK. Copies of their JSON are shipped in `json/`, and `python
-m dashboards.grafana` refreshes those after an edit.

- `live`, `accuracy`, `firmware` and `health` each define one dashboard.
- `queries`, `panels`, `events` and `board` hold the parts that they are built from.
- `provisioning` writes a folder that Grafana loads, and `pushing` sends the dashboards to a running Grafana. Both
  take the data source from `source`.
"""

import json

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from dashboards.grafana import accuracy, firmware, health, live


def documents() -> dict[str, str]:
    """Return each dashboard's JSON text, by the name of its file."""
    built = (module.dashboard().build() for module in (live, accuracy, firmware, health))
    return {
        f"{board.uid}.json": json.dumps(board, cls=JSONEncoder, indent=1, sort_keys=True) + "\n"
        for board in built
    }
