# Each target first builds the environment it needs, in $(VENV).
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
PYTEST := $(BIN)/python -m pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-all lint docs bench clean

demo: $(VENV)/.has-demo
	@$(BIN)/circtrees demo

test: $(VENV)/.has-test
	$(PYTEST) -m "not slow" $(TESTS)

test-all: $(VENV)/.has-test
	$(PYTEST) $(TESTS)

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy circtrees
	$(BIN)/lint-imports

docs: $(VENV)/.has-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict
	@echo "Read it at http://localhost:8000 after: $(PYTHON) -m http.server -b 127.0.0.1 -d site"

bench: $(VENV)/.has-demo
	$(BIN)/python -m benchmarks $(BENCH)

clean:
	rm -rf $(VENV) site output circtrees-demo

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "circtrees needs Python 3.11 or later: make PYTHON=python3.12 ...")'
	@$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	@echo "Installing circtrees[$*] into $(VENV). This takes a minute or two, once."
	@$(BIN)/python -m pip install --editable '.[$*]' >$(VENV)/pip.log 2>&1 \
		|| { tail -n 30 $(VENV)/pip.log; echo "pip failed: see $(VENV)/pip.log"; exit 1; }
	@touch $@
