"""The price file of the cost study."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from adapters.files.toml_file import read_spec
from adapters.store.all_or_none import write_all
from bench.studies.experiment.damage import DamageCurve
from twin.errors import InputError
from twin.inputs.spec import Name, Spec

SHIPPED = Path(__file__).parents[2] / "samples" / "prices.toml"
MAX_TRAINS_PER_DAY = 1000
MAX_YEARS = 100  # each value of trains_per_day is priced and drawn on its own
Money = Annotated[float, Field(ge=0, le=1e15)]


class Automation(Spec):
    sigma_mps: tuple[Annotated[float, Field(ge=0, le=3)], ...] = Field(min_length=2)
    per_year: tuple[Money, ...]

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        if len(self.per_year) != len(self.sigma_mps):
            raise ValueError("per_year needs one value for each of sigma_mps")
        if any(low >= high for low, high in pairwise(self.sigma_mps)):
            raise ValueError("sigma_mps must rise")
        return self

    def at(self, sigma_mps: float) -> float:
        low = self.sigma_mps[0]
        high = self.sigma_mps[-1]
        if not low <= sigma_mps <= high:
            raise InputError(
                f"the prices' [automation] covers sigma from {low:g} to {high:g} m/s, and not {sigma_mps:g}; "
                "extend it, or study other sigmas"
            )
        return float(np.interp(sigma_mps, self.sigma_mps, self.per_year))


class Hours(Spec):
    locomotive_per_h: Money
    wagon_per_h: Money
    wagons_waiting: float = Field(ge=0, le=10_000)


class Damage(Spec):
    repair: Money
    cargo_claims: Money
    out_of_service_h: float = Field(ge=0, le=100_000)
    curve: DamageCurve


class Prices(Spec):
    """No price has a default, or an illustrative one could pass for the user's own."""

    format: Literal[1]
    illustrative: bool
    currency: Name
    trains_per_day: tuple[Annotated[float, Field(ge=1, le=MAX_TRAINS_PER_DAY)], ...] = Field(
        min_length=1, max_length=MAX_YEARS
    )
    days_per_year: float = Field(ge=1, le=366)
    automation: Automation
    hours: Hours
    damage: Damage

    @property
    def trimming_per_h(self) -> float:
        return self.hours.locomotive_per_h + self.hours.wagons_waiting * self.hours.wagon_per_h

    @property
    def per_damaged_wagon(self) -> float:
        damage = self.damage
        return damage.repair + damage.cargo_claims + damage.out_of_service_h * self.hours.wagon_per_h


def read_prices(path: Path | None) -> Prices:
    return read_spec(path or SHIPPED, Prices)


def write_prices(path: Path) -> None:
    write_all([(path, lambda file: file.writelines([SHIPPED.read_bytes()]))])
