"""Libraries that come only with one of the package's extras."""

import sys
from importlib.util import find_spec

from twin.errors import InputError


def require_extra(extra: str, module: str, purpose: str) -> None:
    """Call it before any work is done, so that the lack of a library costs nothing else."""
    if find_spec(module) is None:
        # This very Python: it has humpbench, so its pip fetches only the extra, and no stranger's package of that name.
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise InputError(
            f'{purpose} needs {module}, which is not installed; run: {python} -m pip install "humpbench[{extra}]"'
        )
