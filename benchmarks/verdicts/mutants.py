"""List the mutants of `bench/verdict` that no test killed, and that `survivors.toml` does not explain.

Run `mutmut run` first, and then:

python -m benchmarks.verdicts.mutants
"""

import ast
import difflib
import json
import sys
import tomllib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

EXPLAINED = Path(__file__).with_name("survivors.toml")
# These are mutmut's codes for not run, for survived, and two for a mutant that no test reaches.
_NOT_KILLED = (None, 0, 5, 33)
_CONTEXT = 2  # The number of words that are shown on each side of a change.


def _functions(path: Path) -> dict[str, list[str]]:
    """Return the words of each function that mutmut wrote, by its name. Layout and comments are left out."""
    functions = {}
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.FunctionDef) and "__mutmut_" in (name := node.name):
            node.name = ""
            node.decorator_list = []
            functions[name] = ast.unparse(node).split()
    return functions


def _change(before: list[str], after: list[str]) -> str:
    """Describe a mutation with the words around it, such as "if low «> → >=» limit or"."""
    changes = [
        c for c in difflib.SequenceMatcher(None, before, after, False).get_opcodes() if c[0] != "equal"
    ]
    _, first, _, _, _ = changes[0]
    _, _, end, _, new_end = changes[-1]
    change = f"«{' '.join(before[first:end])} → {' '.join(after[first:new_end])}»"
    return " ".join([*before[max(first - _CONTEXT, 0) : first], change, *before[end : end + _CONTEXT]])


def read_mutants(folder: Path) -> Iterator[tuple[str, bool]]:
    """Yield each mutant's name, which is its function and what it changes, and whether a test killed it."""
    for meta in sorted(folder.glob("bench/verdict/**/*.py.meta")):
        functions = _functions(meta.with_suffix(""))
        for name, code in json.loads(meta.read_text("utf-8"))["exit_code_by_key"].items():
            module, _, mutant = name.removeprefix("bench.verdict.").rpartition(".")
            function = mutant.partition("__mutmut_")[0]
            change = _change(functions[f"{function}__mutmut_orig"], functions[mutant])
            yield f"{module}.{function[2:].replace('ǁ', '.')}: {change}", code not in _NOT_KILLED


def main() -> int:
    """Print the unexplained survivors. Return the exit code, which is 1 if there are any, or no mutants at all."""
    mutants = list(read_mutants(Path("mutants")))
    groups = tomllib.loads(EXPLAINED.read_text("utf-8"))["group"]
    explained = {mutant: group["name"] for group in groups for mutant in group["mutants"]}
    survivors = [mutant for mutant, killed in mutants if not killed]
    unexplained = [mutant for mutant in survivors if mutant not in explained]
    print(*unexplained, sep="\n")
    kinds = Counter(explained.get(mutant, "unexplained") for mutant in survivors)
    print(f"{len(mutants)} mutants, {len(mutants) - len(survivors)} killed; the rest: {dict(kinds)}")
    return 1 if unexplained or not mutants else 0


if __name__ == "__main__":
    sys.exit(main())
