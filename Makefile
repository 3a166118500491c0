PYTHON ?= python3
# Many tests wait for a server, so more workers than cores.
WORKERS ?= 3
FAULTS ?= 100
MUTANTS ?= 100000
HISTORIES ?= 10000
SEED ?= 1
SCALE ?= 1
# Of the benchmark: see docs/benchmarks.md.
SECTIONS ?=
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
# The tests start hundreds of processes, and each would compile the source again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test quick long docs bench chaos fuzz simulate lint format schemas kafka

demo: .venv/.installed
	@CLEARBOOK_HOME=.clearbook-demo $(BIN)/clearbook demo

test: .venv/.installed-dev
	$(BIN)/pytest -n $(WORKERS) --dist loadfile $(ARGS)

quick: .venv/.installed-dev
	$(BIN)/pytest -n 2 tests/rules $(ARGS)

long: .venv/.installed-dev
	$(BIN)/pytest -n $(WORKERS) -m long $(ARGS)

docs: .venv/.installed-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/python -m mkdocs build --strict
	@echo "To read the site: $(BIN)/python -m mkdocs serve"

bench: .venv/.installed
	$(INSTALL) -e '.[bench]'
	$(BIN)/python -m benchmarks --scale $(SCALE) $(SECTIONS) $(ARGS)

chaos: .venv/.installed-dev
	CHAOS_FAULTS=$(FAULTS) CHAOS_SEED=$(SEED) $(BIN)/pytest -m chaos --show-capture=no tests/chaos

fuzz: .venv/.installed-dev
	$(BIN)/python -m tests.contract.fuzz $(MUTANTS) $(SEED)

simulate: .venv/.installed-dev
	$(BIN)/python -m tests.properties.simulate $(HISTORIES) $(SEED)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports

format: .venv/.installed-dev
	$(BIN)/ruff format .
	$(BIN)/ruff check --fix .

schemas: .venv/.installed
	$(BIN)/python -m clearbook.published schemas/published
	$(BIN)/python -m tools.reference docs/reference

kafka:
	@$(PYTHON) -m tests.support.broker

.venv/.installed: pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Clearbook needs Python 3.11 or later: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(INSTALL) -e .
	@touch $@

.venv/.installed-dev: .venv/.installed
	$(INSTALL) -e '.[dev]'
	@touch $@

.venv/.installed-docs: .venv/.installed
	$(INSTALL) -e '.[docs]'
	@touch $@
