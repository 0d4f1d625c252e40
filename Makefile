PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL ?= $(BIN)/pip install
WORKERS ?= 2
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses $(WORKERS)
# These are compiled as users compile. The others spend less on optimising.
EXACT := tests/fitting/test_exact_fit.py $(addprefix tests/sampler/test_,exact.py geweke.py composition.py)

.PHONY: demo test test-slow test-long test-all lint

demo: $(VENV)/installed
	$(BIN)/wand-jax demo --out demo-results --overwrite

# `make test TESTS=tests/reading` runs only those.
# The tests of a file share much of what they trace and compile, so one worker takes them all.
test: $(VENV)/installed-dev
	$(PYTEST) --dist loadfile -m "not slow and not long" $(TESTS)

test-slow: $(VENV)/installed-dev
	$(PYTEST) --dist loadfile -m "slow and not long" $(addprefix --ignore=,$(EXACT))
	XLA_FLAGS= $(PYTEST) --dist worksteal -m "slow and not long" $(EXACT)

test-long: $(VENV)/installed-dev
	XLA_FLAGS= $(PYTEST) -m long

test-all: test test-slow test-long

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache

$(VENV)/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(INSTALL) --quiet --constraint constraints.txt --editable .
	touch $@

$(VENV)/installed-dev: $(VENV)/installed
	$(INSTALL) --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
