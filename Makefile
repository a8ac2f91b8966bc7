PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
LONG := tests/pipelines/lab/test_cluster.py tests/pipelines/lab/test_month.py
# uv installs the same packages as pip, in seconds instead of minutes.
INSTALL := $(BIN)/uv pip install --quiet
# Without cached bytecode, each of the tests' many processes would compile Dagster again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test long-tests check docs sunpeek

demo: $(VENV)/.installed
	$(BIN)/heliotest demo

test: $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --dist loadfile --no-loadscope-reorder $(addprefix --ignore=,$(LONG))

# Every command from an installed copy: under Wine, at the floors, and on the newest Python.
# And the cluster, through the loss of a worker and of its broker, and a month of a live logger.
long-tests: $(VENV)/.installed-dev
	$(BIN)/pytest -n 2 --dist worksteal tests/installs $(LONG)

check: $(VENV)/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.installed-dev
	$(BIN)/mkdocs build --strict

# For one export test and the speed benchmark. Its dependencies differ from ours.
sunpeek: .venv-sunpeek/.installed

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt uv

$(VENV)/.installed: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --python $(BIN)/python -c constraints.txt --compile-bytecode -e .
	touch $@

$(VENV)/.installed-dev: pyproject.toml constraints.txt | $(BIN)/uv
	$(INSTALL) --python $(BIN)/python -c constraints.txt -e ".[dev]"
	touch $@ $(VENV)/.installed

.venv-sunpeek/.installed: | $(BIN)/uv
	$(PYTHON) -m venv --without-pip .venv-sunpeek
	$(INSTALL) --python .venv-sunpeek/bin/python sunpeek==0.7.31 sunpeek-exampledata==0.2.1
	touch $@
