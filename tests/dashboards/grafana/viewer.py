"""What Grafana does between a dashboard's JSON and its frames, written from its source. It draws nothing."""

import json
import re
import time
from operator import itemgetter
from pathlib import Path

import dashboards.grafana

SHIPPED = Path(dashboards.grafana.__file__).with_name("json")
BOARDS = {
    path.stem.removeprefix("humpbench-"): json.loads(path.read_text("utf-8"))
    for path in sorted(SHIPPED.glob("*.json"))
}
_SECONDS = {"m": 60, "h": 3600, "d": 86400}
_POINTS = 1000  # about a panel's width in pixels


class View:
    """A dashboard as it opens, but for the variables `chosen`."""

    def __init__(self, query, name, **chosen):
        self._query, self.board, self._chosen = query, BOARDS[name], chosen
        self._values, self.options = {}, {}
        self.refresh()

    def refresh(self, until_s=None):
        count, unit = re.fullmatch(r"now-(\d+)(\w)", self.board["time"]["from"]).groups()
        self._span_ms = int(count) * _SECONDS[unit] * 1000
        self._until_ms = int((until_s or time.time()) * 1000) + 1
        self._patterns = {}
        for variable in self.board["templating"]["list"]:
            name = variable["name"]
            options = self.options[name] = self._options(variable)
            current = variable.get("current", {}).get("value", [])
            wanted = self._chosen.get(name) or self._values.get(name) or current
            wanted = [wanted] if isinstance(wanted, str) else wanted
            if wanted == ["$__all"]:
                self._patterns[name] = variable["allValue"]
                continue
            assert name not in self._chosen or set(wanted) <= set(options), (wanted, options)
            values = self._values[name] = [value for value in wanted if value in options] or options[:1]
            escaped = [re.sub(r"[\\^$*+?.()|[\]{}/]", r"\\\g<0>", value) for value in values]
            listed = variable.get("multi") and len(escaped) != 1
            self._patterns[name] = f"({'|'.join(escaped)})" if listed else "".join(escaped)

    def _options(self, variable):
        if variable["type"] == "custom":
            return variable["query"].split(",")
        rows = self.rows(variable["query"])
        values = {str(value) for row in rows for key, value in row.items() if key not in ("time", "key")}
        return sorted(values, reverse=variable.get("sort") == 2)

    def rows(self, text):
        def variable(match):
            return self._patterns[match[1]] if match[2] == "regex" else ",".join(self._values[match[1]])

        span = f"time >= {self._until_ms - self._span_ms}ms and time <= {self._until_ms}ms"
        text = text.replace("$timeFilter", span).replace("$__interval", f"{self._span_ms // _POINTS}ms")
        return self._query(re.sub(r"\$\{(\w+):(regex|raw)\}", variable, text))

    def panel(self, title):
        (found,) = (panel for panel in self.board["panels"] if panel["title"] == title)
        return found

    def _tables(self, title):
        """The names and rows of each query's table, after the transformations. No match gives no table."""
        panel, tables = self.panel(title), []
        for target in panel["targets"]:
            if target["datasource"]["uid"] == "grafana":
                assert (panel["datasource"]["uid"], target["queryType"]) == ("-- Mixed --", "snapshot")
                for table in target["snapshot"]:
                    assert not any(table["data"]["values"])
                    tables.append(([field["name"] for field in table["schema"]["fields"]], []))
            elif rows := list(self._named(target)):
                tables.append((list(rows[0]), rows))
        for step in panel.get("transformations", []):
            tables = _transformed(tables, step["id"], step["options"])
        return tables

    def frame(self, title):
        """A panel's rows under Grafana's names, after its transformations."""
        return [row for _, rows in self._tables(title) for row in rows]

    def plot(self, title):
        """The points of each series of an XY chart, or what Grafana writes in its place."""
        options, found = self.panel(title)["options"], {}
        for number, (names, rows) in enumerate(self._tables(title)):
            for series in options["series"]:
                x, y = (series[axis]["matcher"]["options"] for axis in "xy")
                if "frame" not in series and options["mapping"] == "manual":
                    continue
                if {x, y} <= set(names) and (
                    "frame" not in series or series["frame"]["matcher"]["options"] == number
                ):
                    assert y not in found
                    # Its drawing code takes a missing value for 0.
                    found[y] = [(row[x] or 0, row[y] or 0) for row in rows]
        return {name: points for name, points in found.items() if points} if found else "Err"

    def _named(self, target):
        for row in self.rows(target["query"]):
            named = {"Time": row.pop("time")}
            if target["resultFormat"] == "table" or target["alias"] == "$col":
                yield named | row
            else:
                label = re.sub(r"\$tag_(\w+)", lambda tag, row=row: row.pop(tag[1]), target["alias"])
                (named[label],) = row.values()
                yield named

    def figure(self, title):
        """A stat panel's value, or the text that stands for none."""
        panel = self.panel(title)
        reduced, tables = panel["options"]["reduceOptions"], self._tables(title)
        assert len(tables) <= 1, "each table would get a figure of its own"
        named = re.compile(reduced["fields"].strip("/")).search
        values = [
            v
            for _, rows in tables
            for row in rows
            for name, v in row.items()
            if named(name) and v is not None
        ]
        if not values:
            return panel["fieldConfig"]["defaults"]["noValue"]
        return {"max": max(values), "lastNotNull": values[-1]}[reduced["calcs"][0]]


def _transformed(tables, kind, options):
    if kind == "merge":
        return [(tables[0][0], [row for _, rows in tables for row in rows])] if tables else []
    if kind == "sortBy":
        return [(names, sorted(rows, key=itemgetter(options["sort"][0]["field"]))) for names, rows in tables]
    if kind == "organize":
        kept = sorted(options["includeByName"], key=options["indexByName"].get)
        return [(kept, [{name: row[name] for name in kept} for row in rows]) for _, rows in tables]
    assert kind == "filterFieldsByName"
    kept = options["include"]["names"]
    return [
        ([name for name in names if name in kept], [{k: row[k] for k in row if k in kept} for row in rows])
        for names, rows in tables
    ]
