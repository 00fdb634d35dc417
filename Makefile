# Each target installs what it needs into .venv, at the pinned versions, if that is missing or out of date.
PYTHON ?= python3
BIN := .venv/bin
EXTRAS_reproduce := dask,benchmark
EXTRAS_lab := lab,dask,benchmark
EXTRAS_book := book
EXTRAS_test := lab,dask,benchmark,book,test

.PHONY: reproduce test lab book

reproduce: .venv/for-reproduce
	$(BIN)/d2c reproduce $(ARGS)

test: .venv/for-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m compileall -q d2clib
	$(BIN)/python docs/site/book.py
	$(BIN)/pytest --nbval --nbval-current-env -n 2 --dist loadscope --no-loadscope-reorder notebooks tests d2clib

lab: .venv/for-lab
	$(BIN)/jupyter lab --allow-root --ip 127.0.0.1 notebooks/00-index.ipynb $(ARGS)

book: .venv/for-book
	$(BIN)/python docs/site/book.py

.venv/for-%: requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "d2clib needs Python 3.11 or later")'
	test -d $(BIN) || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -c requirements.txt -e '.[$(EXTRAS_$*)]'
	touch $@
