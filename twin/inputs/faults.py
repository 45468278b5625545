"""This module describes the faults that a scenario injects. `twin.field.faults` applies them.

A fault is active while all the conditions that it states are met: the time lies between `from_s` and `to_s`, its
`cut` is at its device, and less than `for_s` has passed since it began.
"""

from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from twin.inputs.spec import Name, Spec, suggestion


class FaultRule(NamedTuple):
    """What a scenario may and must say about one kind of fault."""

    device_kinds: tuple[str, ...]  # The kinds of device that the fault can act on, or be triggered by.
    needs_device: bool
    defaults: dict[str, object]  # By setting. A setting whose default is None is required.


_BRAKES = ("retarder", "position")
_CIRCUITS = ("retarder", "position", "switch")
_ANY = (*_CIRCUITS, "control point")
# The rule for each kind of fault, by the kind's name in a scenario.
FAULT_KINDS: dict[str, FaultRule] = {
    "retarder_weak": FaultRule(_BRAKES, True, {"factor": 0.6}),
    "retarder_slow": FaultRule(_BRAKES, True, {"factor": 2.0}),
    "retarder_stuck": FaultRule(_BRAKES, True, {}),
    "greasy_wheels": FaultRule(_BRAKES, False, {"factor": 0.6}),
    "shunt_lost": FaultRule(_CIRCUITS, True, {}),
    "circuit_stuck": FaultRule(_CIRCUITS, True, {}),
    "radar_dropout": FaultRule(("position",), True, {}),
    "radar_frozen": FaultRule(("position",), True, {}),
    "radar_spikes": FaultRule(("position",), True, {"size_mps": 3.0, "share": 0.05}),
    "axle_missed": FaultRule(("position", "control point"), True, {"axles": 1, "sensor": "in"}),
    "axle_doubled": FaultRule(("position", "control point"), True, {"axles": 1, "sensor": "in"}),
    "switch_slow": FaultRule(("switch",), True, {"factor": 3.0}),
    "switch_jammed": FaultRule(("switch",), True, {}),
    "force": FaultRule(_ANY, False, {"signal": None, "value": None}),
    "link_delay": FaultRule(_ANY, False, {"delay_ms": None}),
    "link_jitter": FaultRule(_ANY, False, {"delay_ms": None}),
    "link_loss": FaultRule(_ANY, False, {"share": None}),
    "link_outage": FaultRule(_ANY, False, {}),
    "cap_weak": FaultRule(("speed cap", "capping retarder"), True, {"factor": 0.0}),
}
_SETTINGS = ("factor", "size_mps", "share", "axles", "sensor", "signal", "value", "delay_ms")
MAX_DELAY_MS = 2000
MAX_FAULTS = 1000  # In one scenario. The same limit applies to its periods of manual control.


class Fault(Spec):
    """One injected fault. `FAULT_KINDS` says which of the settings, from `factor` on, each kind takes."""

    kind: str
    device: Name | None = None
    cut: int | None = None  # The cut's number in the cut list.
    # The fault begins when the cut's first axle is this far past the device's start.
    after_m: float | None = Field(default=None, ge=-500, le=2000)
    from_s: float = Field(default=0.0, ge=0)
    to_s: float | None = Field(default=None, gt=0)
    for_s: float | None = Field(default=None, gt=0)
    factor: float | None = Field(default=None, ge=0, le=100)  # It multiplies a force or a moving time.
    size_mps: float | None = Field(default=None, ge=-30, le=30)  # What a spike adds to the radar's reading.
    # Of the radar's readings, or of the link's exchanges.
    share: float | None = Field(default=None, gt=0, le=1)
    axles: int | None = Field(default=None, ge=1, le=1000)  # How many axles are miscounted.
    sensor: Literal["in", "out"] | None = None  # The wheel sensor at a position's entry, or at its exit.
    signal: str | None = None  # The signal that is forced to `value`.
    value: float | bool | None = None
    delay_ms: float | None = Field(default=None, gt=0, le=MAX_DELAY_MS)

    @model_validator(mode="after")
    def _fits_its_kind(self) -> Self:
        if self.kind not in FAULT_KINDS:
            hint = suggestion(self.kind, FAULT_KINDS) or f"; the kinds are {', '.join(FAULT_KINDS)}"
            raise ValueError(f"unknown kind of fault {self.kind!r}{hint}")
        _, needs_device, settings = FAULT_KINDS[self.kind]
        for name in _SETTINGS:
            if name not in settings and getattr(self, name) is not None:
                raise ValueError(f"a {self.kind} fault takes no {name}")
            if name in settings and self.setting(name) is None:
                raise ValueError(f"a {self.kind} fault needs {name}")
        if needs_device and self.device is None:
            raise ValueError(f"a {self.kind} fault needs a device")
        if self.cut is None and (self.kind == "greasy_wheels" or self.after_m is not None):
            raise ValueError("greasy_wheels and after_m each need a cut")
        if self.to_s is not None and self.to_s <= self.from_s:
            raise ValueError("to_s must be later than from_s")
        if self.is_of_protection and (self.factor or 0.0) > 1:
            raise ValueError(
                "the factor of a cap_weak fault is the share of the force that is left, so below 1"
            )
        if self.factor == 1 or self.size_mps == 0:
            raise ValueError("with that factor or size the fault would change nothing")
        return self

    @property
    def is_of_protection(self) -> bool:
        """Whether it is a fault of a speed cap, which changes nothing that a controller reads or commands."""
        return self.kind == "cap_weak"

    def setting(self, name: str) -> object:
        """Return the setting's value as the scenario gives it, or else this kind's default, or else None."""
        given = getattr(self, name)
        return FAULT_KINDS[self.kind].defaults.get(name) if given is None else given

    def describe(self) -> str:
        """Return a phrase for messages, such as "radar_dropout at U1 for cut 3 from 20 s"."""
        text = self.kind
        if self.signal:
            text += f" of {self.signal}"
        if self.device:
            text += f" at {self.device}"
        if self.cut is not None:
            text += f" for cut {self.cut}"
        if self.from_s:
            text += f" from {self.from_s:g} s"
        if self.to_s:
            text += f" to {self.to_s:g} s"
        return text
