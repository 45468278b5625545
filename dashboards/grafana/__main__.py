"""Refresh the shipped JSON after an edit to the code."""

from pathlib import Path

from dashboards.grafana import documents

for name, text in documents().items():
    (Path(__file__).with_name("json") / name).write_text(text, "utf-8", newline="\n")
