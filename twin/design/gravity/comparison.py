"""This module sets our figures for a published gravity-aimed hump beside the published ones.

The hump's lengths and curves were fitted to those figures, so agreement is a check of consistency and not a
prediction. The published speeds are those of uncapped runners, and so are the ones that are compared with them.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from twin.design.gravity.equipment import Equipment, equipment
from twin.design.gravity.figures import Figures, measure
from twin.design.gravity.protection import Capped, measure_capped
from twin.design.gravity.published import Design
from twin.inputs.layout import Layout

TOLERANCE = 0.02
_CHECKED = ("height", "top speed", "park entry speed")  # These must agree. The other figures are only shown.


@dataclass(frozen=True)
class Row:
    """One figure, as we find it and as it was published."""

    figure: str
    season: str | None
    unit: str
    ours: float | None
    published: float
    difference: float | None
    share: float | None  # The difference divided by the published value.
    within_tolerance: bool | None  # None for a figure that is only shown.


@dataclass(frozen=True)
class Comparison:
    """All the compared figures of one published hump, with the equipment that it needs."""

    name: str
    tracks: int
    speed_mps: float
    rows: tuple[Row, ...]
    figures: Figures
    equipment: Equipment
    capped: Capped  # None of these figures is compared.

    @property
    def agrees(self) -> bool:
        """Whether the height and the speeds are all within `TOLERANCE` of the published ones."""
        return all(row.within_tolerance is not False for row in self.rows)


def _row(figure: str, season: str | None, unit: str, ours: float | None, published: float) -> Row:
    difference = None if ours is None else ours - published
    share = None if difference is None or unit not in ("m", "m/s") else difference / published
    within = abs(share) <= TOLERANCE if share is not None and figure in _CHECKED else None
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


def compare(design: Design, layout: Layout) -> Comparison:
    """Roll the design runners on `layout`, which is the design's yard, and compare the figures."""
    figures = measure(layout, design.speed_mps)
    rows = tuple(_rows(design, figures))
    fitted = (equipment(layout, figures), measure_capped(layout, design.speed_mps))
    return Comparison(design.name, design.neck.tracks, design.speed_mps, rows, figures, *fitted)
