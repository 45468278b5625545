"""The manual's weigh rail, added to a copy of the twin by one module and one entry in the registry."""

import json
import re
import shutil
import subprocess
import sys

import pytest

from tests.kit import CASES, PATIENCE_S

ROOT = CASES.parent
TRIAL = """
import json, sys
sys.path.append(sys.argv[1])
from tests.kit import CALM, cuts, scenario
from tests.twin.driving import Run
from twin.field.signal_table import recorded_commands, signal_table

job = scenario(train=cuts((1, 70, 2)), **CALM).job
run = Run(job).until_m(job.layout.positions[0].end_m + 30)
masses_t = [run.shows("U1_scale.mass")]
run.command("U1_scale.reset", 1)
run.step()
masses_t.append(run.shows("U1_scale.mass"))
names = [signal.name for signal in signal_table(job.layout, ["U1"]) if "_scale" in signal.name]
print(json.dumps([masses_t, names, recorded_commands(job.layout)["U1_scale"].name]))
"""


@pytest.mark.system
def test_a_new_kind_of_device_needs_one_module_and_one_entry(tmp_path):
    field = shutil.copytree(ROOT / "twin", tmp_path / "twin") / "field"
    page = (ROOT / "docs/development/extending.md").read_text("utf-8")
    (field / "weigh_rails.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], "utf-8")
    registry = (field / "registry.py").read_text("utf-8")
    registry = registry.replace("\nKINDS = (", "\nfrom twin.field.weigh_rails import WEIGH_RAILS\nKINDS = (")
    (field / "registry.py").write_text(
        registry.replace("    *PULSE_KINDS,\n)", "    *PULSE_KINDS, WEIGH_RAILS)"), "utf-8"
    )
    command = [sys.executable, "-c", TRIAL, ROOT]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE_S)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [[140, 0], ["U1_scale.mass", "U1_scale.reset"], "U1_scale.reset"]
