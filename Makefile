PYTHON ?= python3
VENV ?= .venv
LIBRARY_VENVS ?= .venv-libraries
BIN = $(VENV)/bin
LEADERBOARD = PathNet PathScout PathKLUCB PathUCB CombCascade CUCB TSCascade CascadeUCBV \
	CascadeLinTS LND LND,estimator=bimodal LDK XPay MRHOF QLearning RTDP LRTDP Random \
	PathTS,half_life=500 PathDetour,half_life=500

.PHONY: run test test-all lint docs bench leaderboard check-install check-libraries

run: $(VENV)/.core
	$(BIN)/python train.py $(ARGS)

test: $(VENV)/.dev
	$(BIN)/python -m pytest -n 2 --dist loadfile -m "not slow"

test-all: test
	$(BIN)/python -m pytest -n 2 --dist loadfile -m slow

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.dev
	$(BIN)/python docs/site.py
	$(BIN)/zensical build --clean

bench: $(VENV)/.dev
	$(BIN)/python benchmarks/run.py $(DUMP)

leaderboard: $(VENV)/.dev
	$(BIN)/python train.py --suite core-v2 --lower-bound --out results/leaderboard --agents $(LEADERBOARD)
	cp results/leaderboard/report/scores.png docs/images/
	sed -i '/^## Scores/,$$d' docs/leaderboard.md
	sed -n '/^\*\*Mean regret/q; s#(scores.png#(images/scores.png#; /^## Scores/,$$p' \
		results/leaderboard/report/report.md >>docs/leaderboard.md
	sed -i '/^\*\*Mean regret/,$$d' benchmarks/leaderboard.md
	sed -n '/^## Details/q; /^\*\*Mean regret/,$$p' \
		results/leaderboard/report/report.md >>benchmarks/leaderboard.md

# FROM is wheel, sdist, git, or lowest for the lowest version of each dependency.
FROM ?= wheel
check-install: $(VENV)/.dev
	bash .ci/check-install $(abspath $(BIN))/python $(FROM)

# LIBRARIES chooses some of those in the table of docs/libraries.md, or SeQUeNCe.
# That needs Python 3.12: python3.12 on the PATH, or the one that PYTHON312 names.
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
