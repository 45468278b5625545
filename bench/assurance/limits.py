"""This module states, for an assessor, how the bench could let a defect through, and what it cannot show at all."""

from typing import NamedTuple


class FailureMode(NamedTuple):
    """One way in which the bench could give a wrong verdict."""

    failure: str
    guard: str  # What the bench does against it.
    left_to_user: str


FAILURE_MODES = (
    FailureMode(
        "The twin computes the wrong motion.",
        "The closed-form checks in this report.",
        "Run the self-test on each installation.",
    ),
    FailureMode(
        "The twin is kinder than the real hump.",
        "The plants typical and worn add delays, scatter and noise. A pass on the ideal plant carries a note.",
        "Fit a plant to the hump's own log with `humpbench calibrate`.",
    ),
    FailureMode(
        "A faulty controller passes.",
        "The known bad controllers in this report. What was not measured, or never triggered, cannot pass.",
        "Read the suite's coverage, add cases of your own, and run `humpbench hunt`.",
    ),
    FailureMode(
        "A sound controller fails.",
        "The known good controllers in this report. What the reference could not avoid is allowed for, and trouble "
        "of the link or the bench is inconclusive.",
        "Check the wiring with `humpbench probe`.",
    ),
    FailureMode(
        "The test was easier than it seems.",
        "Each report lists every setting that is not the default, and marks each eased limit.",
        "Compare those settings with the specification.",
    ),
    FailureMode(
        "The evidence is changed afterwards.",
        "Each test is sealed, and `humpbench verify` derives its verdict again.",
        "Sign the seal. Without a signature, anyone can seal a changed test again.",
    ),
    FailureMode(
        "The firmware that was tested is not the one that is delivered.",
        "The seal holds the hash of each named file, and any version that the controller gave.",
        "Show that the device held that file. The bench cannot see into it.",
    ),
)
KNOWN_LIMITS = (
    "humpbench is not certified, and this report does not qualify it. It is evidence for your own justification of the "
    "tool.",
    "The twin has not been validated against a real hump. Nearly all the values of its plants are assumed, as are the "
    "coefficients of air resistance and curve loss.",
    "The known controllers are synthetic, and were written by the bench's own authors. They show that these defects "
    "are found, and not that every defect is.",
    "A suite tries conditions singly and in pairs. A defect that needs three at once, or a narrow range of one, can "
    "escape it.",
    "A mean, a sigma or a share is judged at 95 % confidence, so a controller at its limit may pass or fail.",
    "The links have been tested against independent software, and not against a real PLC or a real serial line. This "
    "self-test uses only Modbus TCP, on loopback and in lockstep.",
    "A lockstep test says nothing of a controller's timing. Only a real-time test does.",
    "The bench judges braking, routing and the stated requirements. It does not test electrical interfaces, hardware "
    "failures inside the controller, or any safety integrity level.",
)
