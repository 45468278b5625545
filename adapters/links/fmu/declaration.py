"""This module declares the URL scheme of a model in an FMU."""

from adapters.links.protocols import LinkProtocol, PathScheme

PROTOCOL = LinkProtocol(
    "an FMU",
    {"fmu": PathScheme("name the file, as in fmu:controller.fmu")},
    other_names="fmi",
    steps_controller=True,
)
