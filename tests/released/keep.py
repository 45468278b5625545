"""`python -m tests.released.keep` stores this version's interface and files, once, as it is released."""

import contextlib
import shlex
import shutil
import subprocess
import tempfile
import zipfile
from importlib.metadata import version
from pathlib import Path

from tests.kit import CASES, humpbench
from tests.released import imports
from tests.released.interface import facts

TRAIN = "cut,wagon,kind,mass_t,track\n1,A,gondola,84,1\n2,B,covered,25.5,3\n3,C,tank,78.2,2\n"
FAULT = '\n[[faults]]\nkind = "radar_spikes"\ndevice = "U1"\n\n[traffic]\nwagons = 6\n'
REQUIREMENT = '\n[[criteria.requirements]]\nid = "R1"\nholds = "always U1.speed < 9 m/s"\n'
COLUMNS = (
    "--position position --entry 'entry_mps [m/s]' --target 'target_mps [m/s]' --actual 'exit_mps [m/s]'"
)
EXAMPLES = ("python/simple.py", "drawing/profile.csv", "drawing/devices.csv")
LINKS = 'format = 1\n\n[links.upper]\nlisten = "modbus://127.0.0.1:0"\nwiring = "wiring.toml"\n'
MAKING = f"""
signals scenario.toml --controls U1 --sheet io.xlsx
signals scenario.toml --controls U1 --sheet io.csv
study prices prices.toml
run faulty.toml --controller lead --out run
advise scenario.toml --out advised
accept scenario.toml --controls upper --cases summer --out suite
shift faulty.toml --trains 1 --out shift
adviser train busy.toml --trains 6 --out network.json
run watched.toml --controls U1 --controller simple.py:Simple --out python
run scenario.toml --controls U1 --targets own --out own
run run --cut 2 --out cut
yard import profile.csv devices.csv --out imported.toml
hunt scenario.toml --controls U1 --defect late_release --budget 6 --workers 1 --out hunt
shift busy.toml --trains 4 --controller lead --out logged
export logged --csv logged
calibrate logged/passes.csv --scenario scenario.toml {COLUMNS} --out fitted.toml
sign run --key key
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
    "signals scenario.toml --controls U1 --wiring links.toml",
    "signals scenario.toml --controls U1 --targets own --facts",
    "run scenario.toml --plant fitted.toml --out on-fitted",
    "run suite/summer/scenario.toml --controls upper --out case",
    "run python --cut 1 --controller simple.py:Simple --out cut-again",
    "hunt scenario.toml --controls U1 --defect late_release --budget 3 --workers 1 --out hunt-again",
    "yard show imported.toml",
    "report python",
    "report own",
    "report cut",
    "replay own",
    "verify suite",
    "history .",
]


def make_files(folder):
    assert humpbench("init", ".", cwd=folder).returncode == 0
    scenario = (folder / "scenario.toml").read_text("utf-8")
    for name, text in {
        **{Path(name).name: (CASES.parent / "examples" / name).read_text("utf-8") for name in EXAMPLES},
        "train.csv": TRAIN,
        "links.toml": LINKS,
        "watched.toml": scenario + REQUIREMENT,
        "faulty.toml": scenario + FAULT,
        "busy.toml": scenario + "\n[traffic]\nwagons = 50\none_wagon_share = 1\n",
        "driven.toml": scenario.replace("# locomotive =", "locomotive ="),
        "damage.toml": "format = 1\nspeeds_kmh = [5, 9, 15]\ndamaged_per_1000 = [0, 1, 15]\n",
        "seen.csv": "coupling_kmh\n" + "".join(f"{4 + n / 5}\n" for n in range(10)),
        "log.csv": (CASES / "synthetic-log.csv").read_text("utf-8"),
        "questions.txt": "\n".join(QUESTIONS) + "\n",
    }.items():
        (folder / name).write_text(text, "utf-8")
    subprocess.run(
        ["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-C", "sample", "-f", folder / "key"], check=True
    )
    for line in (*MAKING.strip().splitlines(), STUDY):
        done = humpbench(*shlex.split(line), cwd=folder)
        assert done.returncode != 2 and "Traceback" not in done.stderr, (line, done.stderr)
    (folder / "key").unlink()
    shutil.rmtree(folder / "logged")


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
                if path.is_file() and path.suffix not in (".html", ".js", ".log"):  # a page is made anew
                    archive.write(path, path.relative_to(folder))


if __name__ == "__main__":
    main()
