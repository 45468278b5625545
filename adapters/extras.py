"""Check for a library that comes only with one of the package's optional extras."""

import sys
from importlib.util import find_spec

from twin.errors import InputError


def require_extra(extra: str, module: str, purpose: str) -> None:
    """Raise `InputError`, with the command that installs `extra`, if `module` is missing.

    `purpose` names what needs the module, such as "--mdf". Call this before any work is done, so that none is
    wasted.
    """
    if find_spec(module) is None:
        # The command names the running Python, which has humpbench already. Its pip therefore fetches only the
        # extra, and not a stranger's package of the same name.
        python = f'"{sys.executable}"' if " " in sys.executable else sys.executable
        raise InputError(
            f'{purpose} needs {module}, which is not installed; run: {python} -m pip install "humpbench[{extra}]"'
        )
