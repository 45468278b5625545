"""What the two pages of the cost study share."""

from bench.studies.cost.prices import Prices
from bench.wording import counted
from dashboards.study import Section

ILLUSTRATIVE = (
    "The prices are illustrative, and so is every result. For yours, start from: humpbench study prices FILE"
)


def prices_section(prices: Prices) -> Section:
    text = (
        f"An hour of trimming costs {prices.trimming_per_h:.2f} {prices.currency}, and a damaged wagon "
        f"{prices.per_damaged_wagon:.2f}. A year has {counted(prices.days_per_year, 'day')}. "
        "result.json holds all the prices."
    )
    return Section("Illustrative prices" if prices.illustrative else "Prices", [text])


def money_unit(prices: Prices) -> str:
    return f"thousand {prices.currency} a year"


def thousands(*sums: float | None) -> list[float | None]:
    return [None if one is None else one / 1000 for one in sums]


def a_day(trains: float) -> str:
    return f"{counted(trains, 'train')} a day"
