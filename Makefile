# Each target makes the environment that it needs. Choose the interpreter with `make PYTHON=python3.13 ...`.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --constraint constraints.txt
PYTEST := $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile

.PHONY: run test test-slow test-all lint slither contracts wheel-check constraints

run: .venv/.installed
	$(BIN)/dronepool run

# Without Node.js, the tests that need anvil are skipped.
test test-slow: .venv/.installed-dev $(if $(shell command -v npm),node_modules/.installed)

test:
	$(PYTEST) -m "not slow"

test-slow:
	$(PYTEST) -m slow

test-all: test test-slow

lint: .venv/.installed-dev node_modules/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	npx --no-install solhint --disc --noPoster --max-warnings 0 'contracts/**/*.sol'
	$(BIN)/python scripts/build_contracts.py --check

slither: .venv/.installed-dev .venv-slither/.installed node_modules/.installed
	$(BIN)/python scripts/run_slither.py .venv-slither/bin/slither

contracts: .venv/.installed-dev node_modules/.installed
	$(BIN)/python scripts/build_contracts.py

wheel-check: .venv/.installed-dev
	$(BIN)/python scripts/check_wheel.py

constraints: .venv/.installed-dev
	$(BIN)/uv pip compile pyproject.toml --extra dev --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file constraints.txt
	echo slither-analyzer | $(BIN)/uv pip compile - --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file constraints-slither.txt

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(None if sys.version_info >= (3, 11) else "Dronepool needs Python 3.11 or newer.")'
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable .
	@touch $@

.venv/.installed-dev: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/.installed

.venv-slither/.installed: constraints-slither.txt
	$(PYTHON) -m venv .venv-slither
	.venv-slither/bin/python -m pip install --quiet --constraint constraints-slither.txt slither-analyzer
	@touch $@

node_modules/.installed: package.json package-lock.json
	npm ci
	@touch $@
