PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
LINTERS := .venv/.linters
# The packages as an installation nests them, for the tools that read imports without running them.
TREE := .cache/tree
QUICK := tests/cutstream tests/golden $(addprefix tests/pipeline/,base events formats readers steps windows)
# The tests run several processes on few cores, so threads for linear algebra would only get in the way.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest

.PHONY: demo quick test lint kafka clean

demo: $(INSTALLED)  ## Run a generated stream through each topology.
	@$(BIN)/cutstream demo

quick: $(INSTALLED)  ## Run the tests of the engine and the public interface, without a broker or a browser.
	$(PYTEST) --numprocesses 2 $(QUICK)

test: $(INSTALLED)  ## Run the tests. Those against Kafka need Java 17 and Maven, and skip without them.
	@$(BIN)/python -m compileall -q cutstream pipeline operators topologies tools  # for hundreds of subprocesses
	$(PYTEST) --numprocesses 3 --dist loadgroup

lint: $(LINTERS)  ## Check style, types and import layers.
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@rm -rf $(TREE) && mkdir -p $(TREE)/cutstream
	@ln -s $(abspath $(wildcard cutstream/*) pipeline operators topologies) $(TREE)/cutstream
	$(BIN)/mypy
	cd $(TREE) && $(abspath $(BIN))/lint-imports $(abspath pyproject.toml) --no-cache

kafka: $(INSTALLED)  ## Run Apache Kafka on 127.0.0.1:9092 until Ctrl-C.
	$(BIN)/python -m tools.broker

clean:  ## Forget compiled kernels.
	find cutstream pipeline operators topologies -name __pycache__ -prune -exec rm -r {} +

$(INSTALLED): pyproject.toml
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("cutstream needs Python 3.11 or later: make PYTHON=python3.12")'
	@echo "installing into .venv" >&2
	@test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[test]'
	@touch $@

$(LINTERS): $(INSTALLED)
	@$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[lint]'
	@touch $@
