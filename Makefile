# Every target sets up what it needs. PYTHON must be 3.11 or newer.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin
export OMP_NUM_THREADS = 1
export OPENBLAS_NUM_THREADS = 1

# A real Home Assistant is only ever started where there is nothing but loopback.
ISOLATED = $(shell .ci/isolated true 2>/dev/null && echo .ci/isolated)

.PHONY: demo test library-test check cases bench reference wheel-test

demo: $(VENV)/.product  ## Simulate a sample home and write its report
	@$(BIN)/ems demo

test: library-test component-test  ## Run every test but the year-long replays

library-test: $(VENV)/.dev
	$(ISOLATED) $(BIN)/pytest -q -n 2 --dist loadfile -m "not slow"

check: $(VENV)/.dev  ## Lint, type-check, and check the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

cases: $(VENV)/.dev  ## Replay the reference cases over their whole periods
	$(BIN)/pytest -q -n 2 -m slow

bench: $(VENV)/.dev  ## Measure the speed and memory targets
	@failed=0; for script in tests/benchmarks/bench_*.py; do \
		echo "== $$script"; PYTHONPATH=. $(BIN)/python $$script || failed=1; done; exit $$failed

reference: $(VENV)/.dev  ## Write docs/reference.md from the settings models
	$(BIN)/python docs/write_reference.py

wheel-test: $(VENV)/.dev  ## Install the wheel, the example plugin and a git URL outside the checkout, and use them
	.ci/installed $(abspath $(BIN))

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or newer is needed: make PYTHON=...")'
	$(PYTHON) -m venv $(VENV)

$(VENV)/.product: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	@touch $@

$(VENV)/.dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e '.[dev]'
	@touch $@ $(VENV)/.product

$(VENV): $(VENV)/.dev

include integrations/component.mk
