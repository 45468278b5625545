import os
import subprocess

import pytest

from tests.kit import PATIENCE_S


@pytest.fixture(scope="session")
def gcc(peer):
    """The compiler, if it finds libmodbus."""
    program = peer("gcc", "gcc")
    headers = subprocess.run(
        [program, "-E", "-"], input=b"#include <modbus/modbus.h>\n", capture_output=True, timeout=PATIENCE_S
    )
    if headers.returncode:
        missing = pytest.fail if os.environ.get("CI") else pytest.skip
        missing("needs modbus/modbus.h: install libmodbus-dev and libc6-dev")
    return program
