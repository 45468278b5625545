"""Run the `humpbench` command as `python -m bench`."""

from bench.cli import main

main()
