"""Define, read and write the price file of the cost study. Every sum of money is in the file's `currency`."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from adapters.files.safe_write import create_files
from adapters.files.toml_file import read_spec
from adapters.store.folder import check_not_reserved
from bench.studies.experiment.damage import DamageCurve
from twin.errors import InputError
from twin.inputs.spec import Name, Spec

SHIPPED = Path(__file__).parents[2] / "samples" / "prices.toml"
MAX_TRAINS_PER_DAY = 1000
MAX_YEARS = 100  # The most values of `trains_per_day`. Each is priced and drawn as a year of its own.
Money = Annotated[float, Field(ge=0, le=1e15)]


class Automation(Spec):
    """The yearly cost of automating all the park positions, against the sigma that the automation achieves."""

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
        """Return the yearly cost at a sigma, by linear interpolation. Raises `InputError` outside the curve."""
        low = self.sigma_mps[0]
        high = self.sigma_mps[-1]
        if not low <= sigma_mps <= high:
            raise InputError(
                f"the prices' [automation] covers sigma from {low:g} to {high:g} m/s, and not {sigma_mps:g}; "
                "extend it, or study other sigmas"
            )
        return float(np.interp(sigma_mps, self.sigma_mps, self.per_year))


class Hours(Spec):
    """The prices of time."""

    locomotive_per_h: Money
    wagon_per_h: Money
    wagons_waiting: float = Field(ge=0, le=10_000)  # The wagons that wait while a locomotive trims.


class Damage(Spec):
    """What one damaged wagon costs, and how damage depends on the coupling speed."""

    repair: Money
    cargo_claims: Money
    out_of_service_h: float = Field(ge=0, le=100_000)
    curve: DamageCurve


class Prices(Spec):
    """The price file. No price has a default, because an illustrative one could be taken for the user's own."""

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
        """The cost of an hour of trimming: the locomotive, and the wagons that wait for it."""
        return self.hours.locomotive_per_h + self.hours.wagons_waiting * self.hours.wagon_per_h

    @property
    def per_damaged_wagon(self) -> float:
        """The cost of one damaged wagon: its repair, the claims for its cargo, and its time out of service."""
        damage = self.damage
        return damage.repair + damage.cargo_claims + damage.out_of_service_h * self.hours.wagon_per_h


def read_prices(path: Path | None) -> Prices:
    """Read a price file, or the shipped illustrative one if `path` is None."""
    return read_spec(path or SHIPPED, Prices)


def write_prices(path: Path) -> None:
    """Copy the shipped price file to `path`, for the user to edit."""
    check_not_reserved(path)
    create_files([(path, SHIPPED.read_bytes())])
