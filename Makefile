# Each target makes .venv with the pinned packages, if that is missing or out of date.
PYTHON ?= python3
BIN := .venv/bin

.PHONY: reproduce test lab

reproduce: .venv/installed
	$(BIN)/d2c reproduce $(ARGS)

test: .venv/installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/pytest --nbval --nbval-current-env -n 2 --dist loadscope --no-loadscope-reorder notebooks tests d2clib

lab: .venv/installed
	$(BIN)/jupyter lab --allow-root --ip 127.0.0.1 notebooks/00-index.ipynb $(ARGS)

.venv/installed: requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "d2clib needs Python 3.11 or later")'
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps -r requirements.txt
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --no-deps -e .
	touch $@
