"""The options that choose the runner and the weather for which a hump is designed."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from typer import Option

from bench.cli.shared.ranges import number_option

if TYPE_CHECKING:
    from twin.core.runners import Runner
    from twin.inputs.conditions import Weather


class DesignRunner(StrEnum):
    """The choices of `--runner`."""

    POOR = "poor"
    VERY_POOR = "very-poor"


@dataclass
class DesignOptions:
    """The slow runner, and the winter in which it must reach the design point."""

    runner: Annotated[
        DesignRunner | None,
        Option(
            help="The runner that must arrive. By default very-poor, or poor if there are only park positions."
        ),
    ] = None
    winter_temperature: Annotated[
        float | None,
        number_option("°C", (-70, 70), "The temperature in which it must arrive. By default -10."),
    ] = None
    winter_wind: Annotated[
        float | None, number_option("MPS", (0, 40), "The wind speed in which it must arrive. By default 5.")
    ] = None
    winter_wind_angle: Annotated[
        float | None,
        number_option("DEG", (-360, 360), "That wind's angle, where 0 is a head wind. By default 30."),
    ] = None

    def slow_runner(self) -> "Runner | None":
        """Return the chosen runner, or None if the yard is to decide."""
        from twin.core.runners import POOR, VERY_POOR

        return {DesignRunner.POOR: POOR, DesignRunner.VERY_POOR: VERY_POOR, None: None}[self.runner]

    def winter(self) -> "Weather":
        """Return the usual winter, with the values that were given."""
        from twin.core.runners import WINTER

        given = {
            "temperature_c": self.winter_temperature,
            "wind_speed_mps": self.winter_wind,
            "wind_angle_deg": self.winter_wind_angle,
        }
        return WINTER.model_copy(update={key: value for key, value in given.items() if value is not None})

    def as_flags(self) -> str:
        """Return the given options as the end of a command line."""
        values = {key: value for key, value in vars(self).items() if value is not None}
        texts = {
            key: f"{value:g}" if isinstance(value, float) else value.value for key, value in values.items()
        }
        return "".join(f" --{key.replace('_', '-')} {text}" for key, text in texts.items())
