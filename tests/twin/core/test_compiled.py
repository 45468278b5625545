"""These tests try the compile cache, mostly on a small package of their own in fresh interpreters."""

import inspect
import os
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from twin.core.by_address import by_address
from twin.core.compile_cache import code_digest
from twin.core.compiled import Floats, Records, compiled, inner, record

FILES = {
    "__init__.py": "from .callee import scaled",
    "sizes.py": "from enum import IntEnum\nFACTOR = 2\nclass Kind(IntEnum):\n    ONE = 1\n",
    "callee.py": """
from twin.core.compiled import inner
from . import sizes
from .sizes import Kind
@inner
def scaled(x):
    '''Old words.'''
    return x * sizes.FACTOR + Kind.ONE.value
""",
    "caller.py": """
from typing import NamedTuple
from twin.core.compiled import compiled
from . import scaled
class Pair(NamedTuple):
    a: int
    b: int
@compiled
def answer(pair):
    return scaled(pair.a)
""",
}
ASK = "from little.caller import *; print(answer(Pair(10, 20)), sum(answer.stats.cache_hits.values()))"
# Each edit, and then the answer and whether it came from the cache.
EDITS = [
    ("callee.py", "", "", "21 0"),
    ("callee.py", "    '''Old words.'''", "    '''New\\n    words.'''  # and a comment", "21 1"),
    ("sizes.py", "FACTOR = 2", "FACTOR = 3", "31 0"),
    ("sizes.py", "ONE = 1", "ONE = 2", "32 0"),
    ("callee.py", " + ", " - ", "28 0"),
    ("caller.py", "    a: int\n    b: int", "    b: int\n    a: int", "58 0"),
]


def ask(folder, cache):
    environment = os.environ | {"HUMPBENCH_CACHE": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(
        [sys.executable, "-c", ASK], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.fixture
def package(tmp_path):
    (tmp_path / "little").mkdir()
    for name, text in FILES.items():
        (tmp_path / "little" / name).write_text(text)
    return tmp_path / "little"


@pytest.mark.system
def test_any_edit_that_matters_compiles_afresh_however_it_was_imported(package, tmp_path):
    for name, old, new, answer in EDITS:
        text = (package / name).read_text()
        assert old in text
        (package / name).write_text(text.replace(old, new) if old else text)
        assert ask(tmp_path, tmp_path / "cache") == answer, (name, new)


@pytest.mark.system
def test_it_compiles_without_a_cache_folder(package, tmp_path):
    assert ask(tmp_path, package / "sizes.py" / "not-a-folder") == "21 0"


@pytest.mark.system
def test_a_damaged_cache_is_compiled_again(package, tmp_path):
    assert ask(tmp_path, tmp_path / "cache") == "21 0"
    for path in (tmp_path / "cache").iterdir():
        path.write_bytes(path.read_bytes()[:100])
    assert [ask(tmp_path, tmp_path / "cache") for _ in range(2)] == ["21 0", "21 1"]


def times(factor):
    @inner
    def callee(x):
        return x * factor

    @compiled
    def caller(x):
        return callee(x)

    return caller, callee


def test_a_digest_follows_the_callees():
    assert code_digest(times(2)[0]) == code_digest(times(2)[0]) != code_digest(times(3)[0])


def test_a_digest_follows_the_defaults_of_a_named_tuple():
    def digest(default):
        class Pair(NamedTuple):
            a: int
            b: int = default

        return code_digest(compiled(lambda a: Pair(a).b))

    assert digest(2) == digest(2) != digest(3)


def test_calling_an_inner_function_from_python_is_an_error_and_no_crash():
    caller, callee = times(2)
    assert caller(4) == 8
    with pytest.raises(TypeError, match="only compiled code can call callee"):
        callee(4)
    assert inspect.unwrap(callee)(4) == 8


def test_a_function_is_compiled_once_for_all_the_constants_that_it_is_given(monkeypatch, tmp_path):
    monkeypatch.setenv("HUMPBENCH_CACHE", str(tmp_path))
    callee = inner(lambda n, pair: n + pair[0] * pair[1])
    assert compiled(lambda x: callee(1, (2, 3)) + callee(4, (5, 6)) + callee(x, (x, x)))(7) == 97
    assert len(callee._translations) == 1


@by_address
class Inside(NamedTuple):
    cube: Floats
    rows: Records


@by_address
class Outside(NamedTuple):
    every_other: Floats
    inside: Inside
    columns: Floats


@inner
def _mark(inside):
    inside.rows[-1].count += len(inside.rows)
    inside.cube[1, 2, 3] = -1.0


@compiled
def _read(outside):
    _mark(outside.inside)
    return (
        outside.every_other[2],
        outside.columns[2, 1],
        outside.inside.cube.shape,
        outside.inside.cube[1, 0, 2],
    )


def test_a_tuple_that_is_passed_by_address_shows_its_own_arrays_in_any_layout():
    inside = Inside(np.arange(24.0).reshape(2, 3, 4), np.zeros(5, record(floats="size", ints="count")))
    outside = Outside(np.arange(10.0)[::2], inside, np.arange(6.0).reshape(2, 3).T)
    assert _read(outside) == (4.0, 5.0, (2, 3, 4), 14.0)
    assert inside.rows["count"].tolist() == [0, 0, 0, 0, 5] and inside.cube[1, 2, 3] == -1.0
    assert _read(outside._replace(every_other=np.arange(3.0)))[0] == 2.0


def test_a_tuple_that_is_passed_by_address_may_hold_only_arrays():
    with pytest.raises(TypeError, match=r"Inside\.cube is neither an array nor a tuple of arrays"):
        _read(Outside(np.zeros(3), Inside(1.0, np.zeros(1)), np.zeros((3, 2))))
