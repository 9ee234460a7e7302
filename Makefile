# `make` reproduces the paper's figures, and `make rivet` does so through the real Rivet.
# Both pass options on to Snakemake, as in `make ARGS="--config events=1e4"`.
PYTHON ?= python3
CORES ?= 8
BIN := .venv/bin
READY := .venv/.installed
PLUGIN := $(wildcard src/lundweights/generator/plugin/cpp/*)
# The conda environments of `make rivet` and of the tests. The first has the real Rivet.
CONDA := $(CURDIR)/.conda
CREATE := $(BIN)/python envs/create.py
WITH_RIVET := PATH="$(CURDIR)/$(BIN):$(CONDA)/rivet/bin:$$PATH"
# Snakemake obeys only the last --config, so these settings join the one in ARGS.
RIVET_CONFIG := --config backend=rivet outdir=results/rivet
RIVET_ARGS = $(if $(filter --config -C,$(ARGS)),$(patsubst --config,$(RIVET_CONFIG),$(patsubst -C,--config,$(ARGS))),$(ARGS) $(RIVET_CONFIG))
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal
export PATH := $(CURDIR)/$(BIN):$(PATH)

.PHONY: all rivet install test test-slow test-python-recorder test-foreign test-rivet test-delphes lint
.PHONY: test-cluster test-slurm test-htcondor test-wheel test-lowest test-conda lint-actions docs
.PHONY: bench bench-large bench-memory tune-pulls flavour-closure coordinates calibration verdicts jet-closure

all: $(READY)
	$(BIN)/snakemake --cores $(CORES) $(ARGS)

rivet: $(READY) .conda/rivet.installed
	$(WITH_RIVET) $(BIN)/snakemake --cores $(CORES) $(RIVET_ARGS)

# This also fills the cache of compiled kernels, which takes a few seconds if it is full.
install: $(READY)
	$(BIN)/python -m lundweights.precompile

.conda/rivet.installed: envs/rivet.yaml | $(READY)
	$(CREATE) .conda/rivet $<
	touch $@

# The tests of `--sdm conda` and of the tutorial call these installers, as a user would.
.conda/installers.installed: | $(READY)
	$(CREATE) .conda/installers conda micromamba
	touch $@

.conda/actionlint.installed: | $(READY)
	$(CREATE) .conda/actionlint actionlint shellcheck
	touch $@

$(READY): pyproject.toml constraints.txt src/lundweights/version.py $(PLUGIN)
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("lundweights needs Python 3.11 or newer: make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable '.[dev]'
	$(BIN)/python -m compileall -q src
	@$(BIN)/lundweights plugin >/dev/null || echo "Going on without the compiled plugin, which only makes things faster."
	touch $@

test: install
	$(PYTEST) $(ARGS)

test-slow: $(READY)
	$(PYTEST) -m "slow and not rivet" $(ARGS)

# What depends on the recorder, as it runs where there is no compiler.
test-python-recorder: $(READY)
	LUNDWEIGHTS_PLUGIN=off $(PYTEST) -m "" $(wildcard $(patsubst %,tests/*/test_%.py,generate reweight short_strings pool))

test-foreign: $(READY)
	$(BIN)/python -m pytest -m foreign tests/generator/test_foreign.py $(ARGS)

test-rivet: $(READY) .conda/rivet.installed
	$(WITH_RIVET) $(PYTEST) -m rivet $(ARGS)

test-conda: $(READY) .conda/installers.installed
	PATH="$$PATH:$(CONDA)/installers/bin" $(BIN)/python -m pytest -m conda tests/workflow/test_conda.py $(ARGS)

test-delphes: $(READY) .conda/installers.installed
	PATH="$$PATH:$(CONDA)/installers/bin" $(BIN)/python -m pytest -m delphes -s tests/whole/test_tutorial.py $(ARGS)

test-cluster: test-slurm test-htcondor

test-slurm: $(READY)
	tests/tools/with_slurm.sh $(BIN)/python -m pytest -m cluster tests/workflow/test_cluster.py -k slurm $(ARGS)

test-htcondor: $(READY)
	$(BIN)/python -m pytest -m cluster tests/workflow/test_cluster.py -k htcondor $(ARGS)

test-wheel: $(READY)
	$(BIN)/python -m pytest -m install tests/whole/test_install.py -k "not lowest" $(ARGS)

test-lowest: $(READY)
	$(BIN)/python -m pytest -m install tests/whole/test_install.py -k lowest $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/snakefmt --check Snakefile workflow
	$(BIN)/clang-format --dry-run --Werror $(PLUGIN) tests/foreign/*.cc tests/foreign/*.h

lint-actions: .conda/actionlint.installed
	PATH="$(CONDA)/actionlint/bin:$$PATH" actionlint .github/workflows/*.yaml

# The manual's site. It is built afresh, since Sphinx does not notice a change of the commands' help.
docs: $(READY)
	rm -rf build/docs
	$(BIN)/sphinx-build --quiet --fail-on-warning --conf-dir docs . build/docs

bench: $(READY)
	$(BIN)/python -m benchmarks.timing

bench-large: $(READY)
	$(BIN)/python -m benchmarks.timing large

bench-memory: $(READY)
	$(BIN)/python -m benchmarks.memory

tune-pulls: $(READY)
	$(BIN)/python -m benchmarks.calibration.tune_pulls $(ARGS)

flavour-closure: $(READY)
	$(BIN)/python -m benchmarks.closure.flavour lep
	$(BIN)/python -m benchmarks.closure.flavour pp

coordinates: $(READY)
	$(BIN)/python -m benchmarks.calibration.coordinates

calibration: $(READY)
	$(BIN)/python -m benchmarks.calibration.closure_test

verdicts: $(READY)
	$(BIN)/python -m benchmarks.verdicts $(ARGS)

jet-closure: $(READY)
	$(BIN)/python -m benchmarks.closure.jets $(ARGS)
