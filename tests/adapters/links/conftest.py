import tomllib

import pytest

from tests.kit import HUMP32
from twin.field.signal_table import signal_table
from twin.inputs.layout import lay_out
from twin.inputs.yard import Yard


@pytest.fixture(scope="session")
def table_of(cases):
    layout = lay_out(Yard.model_validate(tomllib.loads(HUMP32.read_text("utf-8"))))
    return lambda controls: signal_table(layout, controls.split(","))
