PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: run test test-spawn lint bench soak compose-test dev pins clean

# With no arguments: the true optimum of the paper's network, and real agents that deliver it.
run: $(VENV)/.runtime
	@$(BIN)/cellfree solve $(or $(ARGS),--exact --uplink-blocks 10000)

# A file's tests stay on one worker, so that its daemons start once. ARGS=-n0 runs them in turn.
test: dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile $(ARGS)

# The integration tests with the daemons spawned, as on macOS and Windows, and not forked. The other
# files start every daemon as a program of its own, which is the same either way.
LAUNCHING = $(shell grep -rlE --include='test_*.py' 'launch|cellfree_service|cellfree"|processes"' tests/integration)
test-spawn: dev
	CELLFREE_START_METHOD=spawn $(MAKE) test ARGS="$(LAUNCHING) $(ARGS)"

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: dev
	$(BIN)/python -m benchmarks $(ARGS)

soak: dev
	$(BIN)/pytest -m soak -s $(ARGS)

compose-test: dev
	$(BIN)/pytest -m compose -s $(ARGS)

dev: $(VENV)/.dev

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.runtime: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing cellfree-rpu into $(VENV)" >&2
	@$(INSTALL) -e '.[plot]'
	@touch $@

$(VENV)/.dev: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing cellfree-rpu and its development tools into $(VENV)" >&2
	@$(INSTALL) -e '.[dev]'
	@touch $@ $(VENV)/.runtime

# Moves every pin to the newest release that pyproject.toml allows.
pins: dev
	$(BIN)/uv pip compile --quiet --upgrade --universal --python-version 3.11 --all-extras \
		--no-header --no-annotate pyproject.toml -o constraints.txt

clean:
	rm -rf $(VENV) build dist .mypy_cache .ruff_cache .pytest_cache .hypothesis
