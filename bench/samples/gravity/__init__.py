"""The four published gravity-aimed humps as files. `python -m bench.samples.gravity` writes them anew."""

from functools import partial
from pathlib import Path
from typing import BinaryIO

from adapters.files.yards import yard_text
from adapters.store.all_or_none import write_all
from twin.design.gravity.published import DESIGNS, Design, published_yard
from twin.inputs.traffic import random_train

FOLDER = Path(__file__).parent
CONVENTIONAL = (
    FOLDER.parent / "demo" / "hump32.toml"
)  # 32 tracks and three levels of positions, to set beside them

_COMMENT = """A gravity-aimed hump of {tracks} tracks, for humping at {speed} m/s.
Published (a Ukrainian study of gravitational-aimed braking): the grades.
Fitted to its results: the stretches' lengths, and their resistance from switches and curves.
Assumed: the places of the switches and curves, the approach, the tracks' lengths, and the retarders."""
_SCENARIO = """format = 1
yard = "{name}-yard.toml"
train = "train{tracks}.csv"  # synthetic
humping_speed_mps = {speed}
seed = 1

[weather]
temperature_c = 10
wind_speed_mps = 2
wind_angle_deg = 30
"""


def yard_path(design: Design) -> Path:
    return FOLDER / f"{design.name}-yard.toml"


def generate() -> dict[str, str]:
    """The text of every shipped file, by name."""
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
    """Copy the yards, scenarios and trains, and return the scenarios. Nothing is overwritten."""
    sources = sorted(path for path in FOLDER.iterdir() if path.suffix in (".toml", ".csv"))
    write_all([(folder / source.name, partial(_copy, source)) for source in sources])
    return [folder / f"{design.name}.toml" for design in DESIGNS]


def _copy(source: Path, file: BinaryIO) -> None:
    file.write(source.read_bytes())
