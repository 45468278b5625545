"""Provide the texts and units that the two reports of the cost study share."""

from bench.studies.cost.prices import Prices
from bench.wording import counted
from dashboards.study import Section

ILLUSTRATIVE = (
    "The prices are illustrative, and so is every result. For yours, start from: humpbench study prices FILE"
)


def prices_section(prices: Prices) -> Section:
    """Return the section that states the main prices."""
    text = (
        f"An hour of trimming costs {prices.trimming_per_h:.2f} {prices.currency}, and a damaged wagon "
        f"{prices.per_damaged_wagon:.2f}. A year has {counted(prices.days_per_year, 'day')}. "
        "result.json holds all the prices."
    )
    return Section("Illustrative prices" if prices.illustrative else "Prices", [text])


def money_unit(prices: Prices) -> str:
    """Return the unit in which the reports show money, such as "thousand UAH a year"."""
    return f"thousand {prices.currency} a year"


def thousands(*sums: float | None) -> list[float | None]:
    """Return each sum in thousands. A None stays None."""
    return [None if amount is None else amount / 1000 for amount in sums]


def a_day(trains: float) -> str:
    """Return a phrase such as "55 trains a day"."""
    return f"{counted(trains, 'train')} a day"
