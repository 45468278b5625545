"""Faults as a scenario describes them. `twin.field.faults` applies them.

A fault is active while all that it states holds: the time is within `from_s` to `to_s`; its `cut` is at its
device; and less than `for_s` has passed since it began.
"""

from typing import Literal, Self

from pydantic import Field, model_validator

from twin.inputs.spec import Name, Spec, suggestion

_BRAKES = ("retarder", "position")
_CIRCUITS = ("retarder", "position", "switch")
_ANY = (*_CIRCUITS, "control point")
# For each kind: the devices that it can strike or be triggered by, whether it needs one, and its settings.
# A setting with no default is required.
FAULT_KINDS: dict[str, tuple[tuple[str, ...], bool, dict[str, object]]] = {
    "retarder_weak": (_BRAKES, True, {"factor": 0.6}),
    "retarder_slow": (_BRAKES, True, {"factor": 2.0}),
    "retarder_stuck": (_BRAKES, True, {}),
    "greasy_wheels": (_BRAKES, False, {"factor": 0.6}),
    "shunt_lost": (_CIRCUITS, True, {}),
    "circuit_stuck": (_CIRCUITS, True, {}),
    "radar_dropout": (("position",), True, {}),
    "radar_frozen": (("position",), True, {}),
    "radar_spikes": (("position",), True, {"size_mps": 3.0, "share": 0.05}),
    "axle_missed": (("position", "control point"), True, {"axles": 1, "sensor": "in"}),
    "axle_doubled": (("position", "control point"), True, {"axles": 1, "sensor": "in"}),
    "switch_slow": (("switch",), True, {"factor": 3.0}),
    "switch_jammed": (("switch",), True, {}),
    "force": (_ANY, False, {"signal": None, "value": None}),
    "link_delay": (_ANY, False, {"delay_ms": None}),
    "link_jitter": (_ANY, False, {"delay_ms": None}),
    "link_loss": (_ANY, False, {"share": None}),
    "link_outage": (_ANY, False, {}),
}
_SETTINGS = ("factor", "size_mps", "share", "axles", "sensor", "signal", "value", "delay_ms")
MAX_DELAY_MS = 2000
MAX_FAULTS = 1000  # in a scenario; and as many spells on manual


class Fault(Spec):
    kind: str
    device: Name | None = None
    cut: int | None = None
    # Of the cut's first axle, past the device's start.
    after_m: float | None = Field(default=None, ge=-500, le=2000)
    from_s: float = Field(default=0.0, ge=0)
    to_s: float | None = Field(default=None, gt=0)
    for_s: float | None = Field(default=None, gt=0)
    factor: float | None = Field(default=None, ge=0, le=100)
    size_mps: float | None = Field(default=None, ge=-30, le=30)
    share: float | None = Field(default=None, gt=0, le=1)
    axles: int | None = Field(default=None, ge=1, le=1000)
    sensor: Literal["in", "out"] | None = None
    signal: str | None = None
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
        if self.factor == 1 or self.size_mps == 0:
            raise ValueError("with that factor or size the fault would change nothing")
        return self

    def setting(self, name: str) -> object:
        given = getattr(self, name)
        return FAULT_KINDS[self.kind][2].get(name) if given is None else given

    def describe(self) -> str:
        where = "".join(
            f" {word} {name}" for word, name in (("of", self.signal), ("at", self.device)) if name
        )
        when = f" from {self.from_s:g} s" * bool(self.from_s) + (f" to {self.to_s:g} s" if self.to_s else "")
        return f"{self.kind}{where}{'' if self.cut is None else f' for cut {self.cut}'}{when}"
