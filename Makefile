# `make` reproduces the paper's figures; `make ARGS="--config events=1e4"` passes options on.
PYTHON ?= python3
CORES ?= 8
BIN := .venv/bin
READY := .venv/.installed
PLUGIN := $(wildcard src/lundweights/generator/plugin/*)
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal
export PATH := $(CURDIR)/$(BIN):$(PATH)
# The HTCondor plugin says this at every start on a machine without HTCondor.
export PYTHONWARNINGS ?= ignore:The environment variable CONDOR_CONFIG

.PHONY: all install test test-slow test-python-recorder test-cluster test-wheel test-foreign test-rivet test-delphes lint
.PHONY: bench bench-large bench-memory tune-pulls flavour-closure coordinates calibration verdicts jet-closure

all: $(READY)
	$(BIN)/snakemake --cores $(CORES) $(ARGS)

install: $(READY)

$(READY): pyproject.toml constraints.txt src/lundweights/version.py $(PLUGIN)
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("lundweights needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q src
	@$(BIN)/lundweights plugin >/dev/null || echo "Going on without the compiled plugin, which only makes things faster."
	touch $@

test: $(READY)
	$(PYTEST) $(ARGS)

test-slow: $(READY)
	$(PYTEST) -m "slow and not rivet" $(ARGS)

# What depends on the recorder, as it runs where there is no compiler.
test-python-recorder: $(READY)
	LUNDWEIGHTS_PLUGIN=off $(PYTEST) -m "" $(patsubst %,tests/test_%.py,generate reweight short_strings pool)

test-foreign: $(READY)
	$(BIN)/python -m pytest -m foreign tests/test_foreign.py $(ARGS)

test-rivet: $(READY)
	$(PYTEST) -m rivet

test-delphes: $(READY)
	$(BIN)/python -m pytest -m delphes -s tests/test_tutorial.py $(ARGS)

test-cluster: $(READY)
	tests/with_slurm.sh $(BIN)/python -m pytest -m cluster tests/test_cluster.py

test-wheel: $(READY)
	tests/try_install.sh wheel $(PYTHON)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/clang-format --dry-run --Werror $(PLUGIN) tests/foreign/*.cc tests/foreign/*.h

bench: $(READY)
	$(BIN)/python scripts/bench.py

bench-large: $(READY)
	$(BIN)/python scripts/bench.py large

bench-memory: $(READY)
	$(BIN)/python scripts/memory.py

tune-pulls: $(READY)
	$(BIN)/python scripts/tune_pulls.py $(ARGS)

flavour-closure: $(READY)
	$(BIN)/python scripts/flavour_closure.py lep
	$(BIN)/python scripts/flavour_closure.py pp

coordinates: $(READY)
	$(BIN)/python scripts/coordinates.py

calibration: $(READY)
	$(BIN)/python scripts/calibration.py

verdicts: $(READY)
	$(BIN)/python scripts/verdicts.py $(ARGS)
	$(BIN)/python scripts/verdict_jets.py

jet-closure: $(READY)
	$(BIN)/python scripts/jet_closure.py $(ARGS)
