PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --constraint constraints.txt
# Python's cache of compiled files spares each process several seconds.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest --numprocesses 2

.PHONY: demo ui test end-to-end quick lint wheel

demo: .venv/installed
	$(BIN)/restock demo

ui: .venv/installed
	$(BIN)/restock ui demo-site

test: .venv/installed-for-tests
	$(PYTEST) --dist worksteal -m "not end_to_end"

end-to-end: .venv/installed-for-tests
	$(PYTEST) --dist worksteal -m end_to_end

quick: .venv/installed-for-tests
	$(PYTEST) --dist loadfile -m "not slow and not end_to_end"

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict
	$(BIN)/lint-imports --no-cache --no-logo

wheel: $(BIN)/python
	$(BIN)/python -m pip wheel --quiet --disable-pip-version-check --no-deps --wheel-dir dist .

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Restock needs Python 3.11 or later: try make PYTHON=python3.11")'
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Restock into .venv, which takes a minute or two."
	$(INSTALL) --editable .
	@touch $@

.venv/installed-for-tests: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing Restock and its test tools into .venv, which takes a few minutes."
	$(INSTALL) --editable '.[test]'
	@touch $@ .venv/installed
