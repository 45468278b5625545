"""This module tells the live page how a suite or a shift stands: the verdict of each run, and that of the whole."""

import re
import threading
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adapters.store.folder import SUMS_NAME, folder_kind
from dashboards.live.feed import Feed, Judge

if TYPE_CHECKING:
    from adapters.store.seal import Seal

_SEALING_POLLS = 10
_SEALING_POLL_S = 0.05
_MOST_OFFERED = 6  # A browser is sent this many earlier runs for each of two reasons: see `_worth_a_look`.


def settled_seal(path: Path) -> "Seal":
    """Return the state of a test's seal. A seal is two files, so give the bench a moment to write the second."""
    from adapters.store.seal import check_seal, sealed_folder

    folder = sealed_folder(path)
    for _ in range(_SEALING_POLLS):
        if folder is None or (folder / SUMS_NAME).exists():
            break
        time.sleep(_SEALING_POLL_S)
    return check_seal(path)


class Standing:
    """Follows the suite or the shift to which a run belongs. It judges each finished run once."""

    def __init__(self, judge: Judge) -> None:
        self._judge = judge
        self._verdicts: dict[Path, str] = {}
        self._judging = threading.Lock()

    def __call__(self, run: Path, ended: bool) -> dict[str, Any] | None:
        """Return how the series of the run in this folder stands, or None if the run stands alone.

        `ended` says that the bench has stopped. Raises `InputError` if the series cannot be read.
        """
        from adapters.store.seal import sealed_folder

        folder = run.parent
        if folder_kind(folder) not in ("suite", "shift"):
            return None
        from bench.suite.manifest import has_record, read_manifest

        manifest = read_manifest(folder)
        if run.name not in manifest.purposes:
            return None
        verdict = None
        if sealed_folder(folder) is not None:
            verdict, verdicts = _sealed(folder, manifest.whole, manifest.units, list(manifest.purposes))
        elif ended:
            verdict, verdicts = _undecided(f"the {manifest.whole} stopped before it had a verdict"), None
        else:
            self._judge_next([folder / name for name in manifest.purposes if has_record(folder / name)])
            verdicts = None
        if verdicts is None:
            verdicts = {name: self._verdicts.get(folder / name) for name in manifest.purposes}
        parts = [{"name": name, "verdict": word} for name, word in verdicts.items()]
        return {
            "run_id": manifest.run_id,
            "whole": manifest.whole,
            "part": manifest.part,
            "parts": parts,
            "verdict": verdict,
            "offered": [name for name in _worth_a_look(verdicts, verdict) if has_record(folder / name)],
        }

    def _judge_next(self, runs: list[Path]) -> None:
        """Judge one finished run at most, so that the verdict of the whole never waits behind many."""
        from adapters.store.reader import read_run

        with self._judging:
            for run in runs:
                if run not in self._verdicts and Feed(run, self._judge).is_over():
                    self._verdicts[run] = self._judge(read_run(run), True)["verdict"]["verdict"]
                    return


def _undecided(reason: str) -> dict[str, Any]:
    return {"verdict": "inconclusive", "reasons": [reason], "diagnosis": []}


def _sealed(
    folder: Path, whole: str, units: str, names: list[str]
) -> tuple[dict[str, Any], dict[str, str | None] | None]:
    """Return the sealed verdict of a series, and those of its runs by name. An interrupted series has none of those."""
    from adapters.store.seal import read_facts
    from bench.verdict.sealing import describe_changes
    from dashboards.units import Units

    seal = settled_seal(folder)
    facts = read_facts(folder)
    if seal.broken or facts is None:
        return _undecided(describe_changes(seal)), dict.fromkeys(names, "inconclusive")
    if not (result := facts.get("result")) or result["verdict"] is None:
        return _undecided(f"the {whole} was interrupted"), None
    shown = Units.of(units).converted(result)
    verdict = {key: shown[key] for key in ("verdict", "reasons")}
    verdict["diagnosis"] = [{key: one[key] for key in ("text", "cuts")} for one in shown["diagnosis"]]
    return verdict, {part["name"]: part["verdict"] for part in result.get("cases") or result.get("runs", ())}


def _worth_a_look(verdicts: dict[str, str | None], verdict: dict[str, Any] | None) -> list[str]:
    """Return the first runs whose cuts the verdict names, and then the first that did not pass."""
    texts = []
    if verdict is not None:
        texts = [*verdict["reasons"], *(cut for finding in verdict["diagnosis"] for cut in finding["cuts"])]
    named = dict.fromkeys(name for text in texts for name in re.findall(r"([\w.-]+), cut \d", text))
    missed = [name for word in ("fail", "inconclusive") for name in verdicts if verdicts[name] == word]
    known = [name for name in named if name in verdicts]
    return list(dict.fromkeys([*known[:_MOST_OFFERED], *missed[:_MOST_OFFERED]]))
