"""This package holds the four published gravity-aimed humps as files, each with a scenario and a synthetic train.

`python -m bench.samples.gravity` writes the files again from `twin.design.gravity.published`.
"""

from functools import partial
from pathlib import Path
from typing import BinaryIO

from adapters.files.safe_write import create_files
from adapters.files.yards import yard_text
from twin.design.gravity.published import DESIGNS, Design, published_yard
from twin.inputs.traffic import random_train

FOLDER = Path(__file__).parent
# A hump with 32 tracks and three levels of positions, to compare the four with.
CONVENTIONAL = FOLDER.parent / "demo" / "hump32.toml"

_COMMENT = """A gravity-aimed hump of {tracks} tracks, for humping at {speed} m/s.
Published (a Ukrainian study of gravitational-aimed braking): the grades.
Fitted to its results: the stretches' lengths, their resistance from switches and curves, and the last switch's place.
Assumed: the places of the other switches and the curves, the approach, the tracks' lengths, the retarders, and
the speed caps and catch tracks."""
_SCENARIO = """format = 1
yard = "{name}-yard.toml"
train = "train{tracks}.csv"  # synthetic
plant = "typical"
humping_speed_mps = {speed}
seed = 1

[weather]
temperature_c = 10
wind_speed_mps = 2
wind_angle_deg = 30
"""


def yard_path(design: Design) -> Path:
    """Return the path of a design's shipped yard file."""
    return FOLDER / f"{design.name}-yard.toml"


def generate() -> dict[str, str]:
    """Return the text of every shipped file, by the file's name."""
    files = {}
    for design in DESIGNS:
        words = {"name": design.name, "tracks": design.neck.tracks, "speed": design.speed_mps}
        files[f"{design.name}.toml"] = _SCENARIO.format(**words)
        files[yard_path(design).name] = yard_text(published_yard(design), _COMMENT.format(**words))
        files[f"train{design.neck.tracks}.csv"] = "cut,wagon,kind,mass_t,track\n" + "".join(
            f"{cut.number},{wagon.id},{wagon.kind},{wagon.mass_t},{cut.track}\n"
            for cut in random_train(1, range(1, design.neck.tracks + 1))
            for wagon in cut.wagons
        )
    return files


def write_samples(folder: Path) -> list[Path]:
    """Copy the yards, scenarios and trains into a folder, and return the scenarios' paths. Nothing is overwritten."""
    sources = sorted(path for path in FOLDER.iterdir() if path.suffix in (".toml", ".csv"))
    create_files([(folder / source.name, partial(_copy, source)) for source in sources])
    return [folder / f"{design.name}.toml" for design in DESIGNS]


def _copy(source: Path, file: BinaryIO) -> None:
    file.write(source.read_bytes())
