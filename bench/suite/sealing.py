"""This module gives the state of any stored test's seal, for the commands that do not otherwise judge that test."""

from pathlib import Path

from adapters.store.reader import read_run, read_run_meta
from adapters.store.seal import Seal, check_seal
from bench.suite.manifest import is_series, read_manifest
from bench.suite.verdict import judge_suite
from bench.verdict.sealing import under_seal
from bench.verdict.verdict import judge


def judged_seal(path: Path) -> Seal:
    """Return the state of a test's seal. If the seal has been taken away, the test is judged to see whether it changed.

    Raises `InputError` if the test cannot be read.
    """
    seal = check_seal(path)
    if seal.state != "none":
        return seal
    if is_series(path):
        manifest = read_manifest(path)
        return under_seal(judge_suite(path), seal).seal if manifest.issued and manifest.made_from else seal
    return under_seal(judge(read_run(path)), seal).seal if read_run_meta(path).issued else seal
