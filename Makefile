# `make` reproduces the paper's figures; `make ARGS="--config events=1e4"` passes options on.
PYTHON ?= python3
CORES ?= 8
BIN := .venv/bin
READY := .venv/.installed
export PATH := $(CURDIR)/$(BIN):$(PATH)
# The HTCondor plugin says this at every start on a machine without HTCondor.
export PYTHONWARNINGS ?= ignore:The environment variable CONDOR_CONFIG

.PHONY: all install test test-cluster test-wheel lint bench bench-large tune-pulls

all: $(READY)
	$(BIN)/snakemake --cores $(CORES) $(ARGS)

install: $(READY)

$(READY): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("lundweights needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q src
	touch $@

test: $(READY)
	$(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal $(ARGS)

test-cluster: $(READY)
	tests/with_slurm.sh $(BIN)/python -m pytest -m cluster tests/test_cluster.py

test-wheel: $(READY)
	tests/try_install.sh wheel $(PYTHON)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/snakefmt --check Snakefile workflow

bench: $(READY)
	$(BIN)/python scripts/bench.py

bench-large: $(READY)
	$(BIN)/python scripts/bench.py large

tune-pulls: $(READY)
	$(BIN)/python scripts/tune_pulls.py
