"""The options that choose the set-up of the experiment, which `study accuracy` and `study cost` share."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from typer import Option

from bench.cli.shared.ranges import number_option

if TYPE_CHECKING:
    from bench.studies.experiment.setups import Setup

_W0_SIGMA_RANGE = (0, 5)  # In N/kN.
_ENTRY_RANGE_MIN = (0, 60)


class SetupName(StrEnum):
    """The choices of `--setup`."""

    DEFAULT = "default"
    ZHURAVEL = "zhuravel"


class ErrorsAt(StrEnum):
    """The choices of `--errors-at`."""

    PARK = "park"
    ALL = "all"


@dataclass
class SetupOptions:
    """The group of options that names a set-up, and changes its parts."""

    setup: Annotated[
        SetupName | None,
        Option(help="Set the next three options together. Any of them that you give takes precedence."),
    ] = None
    errors_at: Annotated[
        ErrorsAt | None, Option(help="The positions whose orders get the braking error. By default park.")
    ] = None
    w0_sigma: Annotated[
        float | None,
        number_option(
            "N/KN", _W0_SIGMA_RANGE, "The sigma of the measured w0 that aims a cut. By default the yard's."
        ),
    ] = None
    entry_min: Annotated[
        float | None,
        number_option(
            "MIN",
            _ENTRY_RANGE_MIN,
            "The light engine's time to enter a track, at any speed. By default the scenario decides.",
        ),
    ] = None

    def read(self) -> "Setup":
        """Return the named set-up, with the parts that were given in place of its own."""
        from bench.studies.experiment.setups import SETUPS

        return SETUPS[self.setup or SetupName.DEFAULT].with_parts(
            errors_at=self.errors_at and self.errors_at.value,
            w0_sigma=self.w0_sigma,
            entry_min=self.entry_min,
        )
