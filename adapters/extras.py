"""Libraries that come only with one of the package's extras."""

from importlib.util import find_spec

from twin.errors import InputError


def require_extra(extra: str, module: str, purpose: str) -> None:
    """Call it before any work is done, so that the lack of a library costs nothing else."""
    if find_spec(module) is None:
        raise InputError(
            f"{purpose} needs {module}, which is not installed: "
            f'run `pip install ".[{extra}]"` in the humpbench checkout'
        )
