PYTHON ?= python3
VENV ?= .venv
LIBRARY_VENVS ?= .venv-libraries
BIN = $(VENV)/bin

.PHONY: run test lint bench leaderboard check-install check-libraries

run: $(VENV)/.core
	$(BIN)/python train.py $(ARGS)

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n 2 --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.dev
	$(BIN)/python benchmarks/run.py $(DUMP)

leaderboard: $(VENV)/.dev
	$(BIN)/python benchmarks/leaderboard.py $(NETWORKS)

# FROM is wheel, sdist or git.
FROM ?= wheel
check-install: $(VENV)/.dev
	bash .ci/check-install $(abspath $(BIN))/python $(FROM)

# LIBRARIES chooses some of the sections of docs/libraries.md.
check-libraries:
	$(PYTHON) library_checks/check_all.py $(LIBRARY_VENVS) $(LIBRARIES)

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.core: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet -e .
	touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	$(BIN)/python -m pip install --quiet -c constraints.txt -e ".[dev]"
	touch $@ $(VENV)/.core
