PYTHON ?= python3
BIN := .venv/bin
EXTRAS := gurobi,highs,carla,sumo,highway-env,commonroad,tracks,cluster,dev
INSTALLED := .venv/installed
TRAINABLE := .venv/trainable
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check --progress-bar off -c constraints.txt

.PHONY: run setup test lint

# For example: make run ARGS="motorway --seed 3"
run: $(INSTALLED)
	$(BIN)/slas run $(ARGS)

setup: $(INSTALLED)

# The kernels are compiled first, so that the test workers don't each do it.
test: $(TRAINABLE)
	$(BIN)/python .ci/compile_kernels.py
	$(BIN)/pytest -n 2 --dist worksteal $(ARGS)

# Sets up only if the tools are missing, so it is safe beside a run or another lint.
lint: | $(BIN)/lint-imports
	@$(BIN)/python .ci/lint.py

$(BIN)/lint-imports:
	$(MAKE) setup

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "SLAS needs Python 3.11 or later. Name one: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) -e '.[$(EXTRAS)]'
	touch $@

# JAX is large, and only training and its tests need it.
$(TRAINABLE): $(INSTALLED)
	$(INSTALL) -e '.[$(EXTRAS),train]'
	touch $@
