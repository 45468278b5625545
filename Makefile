PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test test-all test-windows lint docs benchmark benchmark-verdicts validate mutants stack

demo: .venv/installed
	$(BIN)/humpbench demo

test: .venv/installed-dev
	$(BIN)/python -m pytest -n 2 -m "not system"

test-all: test
	$(BIN)/python -m pytest -n 2 -m system

# `make test-windows ARGS="-k modbus"` runs some of the tests.
test-windows: .venv/installed
	$(BIN)/python tests/windows/under_wine.py $(ARGS)

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/mypy docker
	$(BIN)/lint-imports

docs: .venv/installed-dev
	$(BIN)/mkdocs build --strict

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks.goals
	$(BIN)/python -m benchmarks.speed
	$(BIN)/python -m benchmarks.accuracy
	$(BIN)/python -m benchmarks.plants 30
	$(BIN)/python -m benchmarks.calibration
	$(BIN)/python -m benchmarks.links
	$(BIN)/python -m benchmarks.planning
	$(BIN)/python -m benchmarks.shift
	$(BIN)/python -m benchmarks.adviser
	$(BIN)/python -m benchmarks.scale
	$(BIN)/python -m benchmarks.influx
	$(BIN)/python -m benchmarks.watchers

# `make benchmark-verdicts PLANT=typical` measures on that plant.
benchmark-verdicts: .venv/installed-dev
	$(BIN)/python -m benchmarks.verdicts.sound_controllers
	$(BIN)/python -m benchmarks.verdicts.defects
	$(BIN)/python -m benchmarks.verdicts.packed
	$(BIN)/python -m benchmarks.verdicts.own_targets
	$(BIN)/python -m benchmarks.verdicts.ladder
	$(BIN)/python -m benchmarks.verdicts.smallest_defects
	$(BIN)/python -m benchmarks.verdicts.faulty_controllers
	$(BIN)/python -m benchmarks.verdicts.harsh_scenarios
	$(BIN)/python -m benchmarks.verdicts.characteristic
	$(BIN)/python -m benchmarks.hunt

validate: .venv/installed-dev
	$(BIN)/python -m benchmarks.validation

mutants: .venv/installed-dev
	$(PIP) mutmut
	$(BIN)/mutmut run --max-children 2
	$(BIN)/python -m benchmarks.verdicts.mutants

stack:
	$(PYTHON) docker/stack.py

.venv/installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit("humpbench needs Python 3.11 or later: make PYTHON=python3.11" if sys.version_info < (3, 11) else 0)'
	@echo "Setting up .venv; this takes a minute."
	$(PYTHON) -m venv .venv
	$(PIP) -e .
	@touch $@

.venv/installed-dev: .venv/installed
	$(PIP) -e '.[dev]'
	@touch $@
