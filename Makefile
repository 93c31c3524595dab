PYTHON ?= $(shell command -v python3.11 || command -v python3)
VENV ?= .venv
BIN := $(VENV)/bin

# These test nothing that depends on the database.
SAME_ON_BOTH := $(foreach name,browser docs production,--ignore tests/processes/test_$(name).py)

.PHONY: demo test test-postgresql lint benchmarks

# make demo ARGS="--texas --port 8080"
demo: $(VENV)/.with-base $(if $(findstring --texas,$(ARGS)),$(VENV)/.with-texas)
	$(BIN)/gridledger demo $(ARGS)

test: $(VENV)/.with-test
	$(BIN)/python -m pytest -n 2 $(ARGS)

test-postgresql: $(VENV)/.with-test
	bash .ci/with-postgresql $(BIN)/python -m pytest -n 2 tests/studies tests/processes $(SAME_ON_BOTH) $(ARGS)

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
