PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
BIN := $(VENV)/bin
# One process more than CI has cores, because the fault tests mostly wait.
PYTEST := $(BIN)/python -m pytest -n 3 --dist worksteal

# Slow tests that depend little on the database run on SQLite alone, which keeps CI under 15 minutes.
SQLITE_ONLY := $(foreach name,api browser docs kernel_cache production service,--ignore tests/processes/test_$(name).py) \
	--ignore tests/studies/test_methods.py

.PHONY: demo test test-postgresql lint benchmarks

# make demo ARGS="--texas --port 8080"
demo: $(VENV)/.with-base $(if $(findstring --texas,$(ARGS)),$(VENV)/.with-texas)
	$(BIN)/gridledger demo $(ARGS)

test: $(VENV)/.with-test
	$(PYTEST) $(ARGS)

test-postgresql: $(VENV)/.with-test
	bash .ci/with-postgresql $(PYTEST) tests/studies tests/processes $(SQLITE_ONLY) $(ARGS)

lint: $(VENV)/.with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	GRIDLEDGER_HOME=$(VENV)/lint-home $(BIN)/mypy

benchmarks: $(VENV)/.with-benchmarks
	$(BIN)/python -m benchmarks $(ARGS)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.with-base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

$(VENV)/.with-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	@touch $@
