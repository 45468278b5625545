"""`python -m tests.released.keep` stores this version's interface and files, once, as it is released."""

import contextlib
import shutil
import tempfile
import zipfile
from importlib.metadata import version
from pathlib import Path

from tests.kit import CASES, humpbench
from tests.released import imports
from tests.released.interface import facts

TRAIN = "cut,wagon,kind,mass_t,track\n1,A,gondola,84,1\n2,B,covered,25.5,3\n3,C,tank,78.2,2\n"
FAULT = '\n[[faults]]\nkind = "radar_spikes"\ndevice = "U1"\n\n[traffic]\nwagons = 6\n'
MAKING = """
signals scenario.toml --controls U1 --sheet io.xlsx
signals scenario.toml --controls U1 --sheet io.csv
study prices prices.toml
run faulty.toml --controller lead --out run
advise scenario.toml --out advised
accept scenario.toml --controls upper --cases summer --out suite
shift faulty.toml --trains 1 --out shift
adviser train busy.toml --trains 6 --out network.json
"""
STUDY = "study accuracy faulty.toml --sigma 0.1,0.5,1 --grade 0.6,1,2 --trains 2 --workers 1 --out study"
QUESTIONS = [
    "check scenario.toml",
    "check driven.toml",
    "roll scenario.toml --at 50",
    "plan scenario.toml --vary-speed",
    "signals scenario.toml --controls U1 --wiring wiring.toml",
    "signals scenario.toml --controls U1 --wiring io.xlsx",
    "signals scenario.toml --controls U1 --wiring io.csv",
    "signals scenario.toml --controls U1 --facts",
    "yard show yard.toml",
    "report run",
    "report advised",
    "report suite",
    "report shift",
    "compare run run",
    "export run --csv tables",
    "judge log.csv --position Retarder --target 'Target Speed (mph)' --actual 'Exit Speed (fps)'",
    "advise scenario.toml --network network.json --out again",
    f"{STUDY} --damage damage.toml",
    "study norm study --sigma 0.3 --grade 1",
    "study check study seen.csv --sigma 0.5 --grade 1",
    "study cost faulty.toml --from study --prices prices.toml --out cost",
]


def make_files(folder):
    assert humpbench("init", ".", cwd=folder).returncode == 0
    scenario = (folder / "scenario.toml").read_text("utf-8")
    for name, text in {
        "train.csv": TRAIN,
        "faulty.toml": scenario + FAULT,
        "busy.toml": scenario + "\n[traffic]\nwagons = 50\none_wagon_share = 1\n",
        "driven.toml": scenario.replace("# locomotive =", "locomotive ="),
        "damage.toml": "format = 1\nspeeds_kmh = [5, 9, 15]\ndamaged_per_1000 = [0, 1, 15]\n",
        "seen.csv": "coupling_kmh\n" + "".join(f"{4 + n / 5}\n" for n in range(10)),
        "log.csv": (CASES / "synthetic-log.csv").read_text("utf-8"),
        "questions.txt": "\n".join(QUESTIONS) + "\n",
    }.items():
        (folder / name).write_text(text, "utf-8")
    for line in (*MAKING.strip().splitlines(), STUDY):
        done = humpbench(*line.split(), cwd=folder)
        assert done.returncode != 2 and "Traceback" not in done.stderr, (line, done.stderr)


def main():
    kept = Path(__file__).parent.resolve() / version("humpbench")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name, "made")
        folder.mkdir()
        make_files(folder)
        with contextlib.chdir(shutil.copytree(folder, Path(name, "asked"))):
            found = facts(QUESTIONS)
        kept.mkdir()
        (kept / "interface.txt").write_text("\n".join(sorted(found)) + "\n", "utf-8")
        (kept / "imports.txt").write_text("\n".join(sorted(imports.facts())) + "\n", "utf-8")
        with zipfile.ZipFile(kept / "files.zip", "x", zipfile.ZIP_LZMA) as archive:
            for path in sorted(folder.rglob("*")):
                if path.is_file() and path.suffix != ".html":  # a page is made anew from its record
                    archive.write(path, path.relative_to(folder))


if __name__ == "__main__":
    main()
