"""The four published gravity-aimed humps as files. `python -m bench.samples.gravity` writes them anew."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from adapters.files.yards import read_yard, yard_text
from twin.design.gravity.equipment import Equipment, equipment
from twin.design.gravity.figures import Figures, measure
from twin.design.gravity.published import DESIGNS, Design, published_yard
from twin.errors import InputError
from twin.traffic import random_train

FOLDER = Path(__file__).parent
CONVENTIONAL = FOLDER.parent / "demo" / "hump32.toml"
TOLERANCE = 0.02
_HELD = ("height", "top speed", "park entry speed")  # to the tolerance; the other figures are only shown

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


@dataclass(frozen=True)
class Row:
    figure: str
    season: str | None
    unit: str
    ours: float | None
    published: float
    difference: float | None
    share: float | None  # the difference over the published value
    within_tolerance: bool | None  # None for what is only shown


@dataclass(frozen=True)
class Comparison:
    name: str
    tracks: int
    speed_mps: float
    rows: tuple[Row, ...]
    figures: Figures
    equipment: Equipment

    @property
    def agrees(self) -> bool:
        return all(row.within_tolerance is not False for row in self.rows)


def yard_path(design: Design) -> Path:
    return FOLDER / f"{design.name}-yard.toml"


def _row(figure: str, season: str | None, unit: str, ours: float | None, published: float) -> Row:
    difference = None if ours is None else ours - published
    share = None if difference is None or unit not in ("m", "m/s") else difference / published
    within = abs(share) <= TOLERANCE if share is not None and figure in _HELD else None
    return Row(figure, season, unit, ours, published, difference, share, within)


def _rows(design: Design, figures: Figures) -> Iterator[Row]:
    yield _row("height", None, "m", figures.height_m, design.height_m)
    seasons = {"winter": figures.winter, "summer": figures.summer}
    for figure, unit, field in (
        ("top speed", "m/s", "top_mps"),
        ("park entry speed", "m/s", "park_entry_mps"),
        ("braking to stop", "m", "braking_m"),
        ("interval at the last switch", "s", "last_interval_s"),
    ):
        for (name, season), published in zip(seasons.items(), getattr(design, field), strict=True):
            yield _row(figure, name, unit, getattr(season, field), published)
    for (name, season), top, entry in zip(
        seasons.items(), design.top_mps, design.park_entry_mps, strict=True
    ):
        yield _row("top speed lost on the rise", name, "%", 100 * season.rise_share, 100 * (1 - entry / top))


def compare(design: Design) -> Comparison:
    """Roll the design runners on the shipped yard file, and set the results beside the published ones."""
    layout = read_yard(yard_path(design))
    figures = measure(layout, design.speed_mps)
    rows = tuple(_rows(design, figures))
    return Comparison(
        design.name, design.neck.tracks, design.speed_mps, rows, figures, equipment(layout, figures)
    )


def conventional_equipment() -> Equipment:
    """That of the synthetic hump with 32 tracks and three levels of positions."""
    return equipment(read_yard(CONVENTIONAL))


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
    try:
        for source in sources:
            if (folder / source.name).exists():
                raise InputError(f"{folder / source.name}: it already exists; give another folder")
        folder.mkdir(parents=True, exist_ok=True)
        for source in sources:
            (folder / source.name).write_bytes(source.read_bytes())
    except OSError as error:
        raise InputError(f"{folder}: cannot write there: {error.strerror}") from None
    return [folder / f"{design.name}.toml" for design in DESIGNS]
