# Each target installs what it needs into .venv, at the pinned versions, if that is missing or out of date.
PYTHON ?= python3
BIN := .venv/bin
EXTRAS_reproduce := dask,benchmark
EXTRAS_lab := lab,dask,benchmark
EXTRAS_book := book
EXTRAS_test := lab,dask,benchmark,book,test
INSTALL := $(BIN)/python -m pip install --disable-pip-version-check

.PHONY: reproduce test lint warm-up lab book

reproduce: .venv/for-reproduce
	$(BIN)/d2c reproduce $(ARGS)

# The tests start many processes. The first to import a module compiles it, and stores it for the others.
unexport PYTHONDONTWRITEBYTECODE
.venv/for-test: INSTALL += --no-compile

# The tests' extras include the book's, so nothing is installed for that.
test: .venv/for-test
	touch .venv/for-book
	$(MAKE) --no-print-directory -j 3 book lint warm-up
	$(BIN)/pytest --nbval --nbval-current-env -n 2 --dist loadscope --no-loadscope-reorder notebooks tests d2clib

lint: .venv/for-test
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# numba compiles the common loops here, once. Otherwise both of pytest's workers would, at the same time.
warm-up: .venv/for-test
	$(BIN)/python -c 'import d2clib; stream = d2clib.datasets.gaussians().stream(sites=3, times=2); [d2clib.simulate(stream, name, k=4, sampler=d2clib.Leverage(7, 80)) for name in ("camp", "cabl")]'

lab: .venv/for-lab
	$(BIN)/jupyter lab --allow-root --ip 127.0.0.1 notebooks/00-index.ipynb $(ARGS)

book: .venv/for-book
	$(BIN)/python docs/site/book.py

.venv/for-%: requirements.txt pyproject.toml
	$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "d2clib needs Python 3.11 or later")'
	test -d $(BIN) || $(PYTHON) -m venv .venv
	$(INSTALL) --quiet -c requirements.txt -e '.[$(EXTRAS_$*)]'
	touch $@
