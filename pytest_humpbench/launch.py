"""Run the humpbench that is installed beside this plug-in, whatever other `bench` or `twin` is on the path."""

import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    # PYTHONPATH is left alone, because the firmware must inherit it as the user set it.
    sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
    runpy.run_module("bench", run_name="__main__")
