# Every target sets up what it needs, given Python 3.11 or later.
PYTHON ?= python3
WORKERS ?= 2
LOWEST ?= .venv-lowest
BIN := .venv/bin
INSTALLED := .venv/.installed

# Two test workers already fill two cores; BLAS threads would only compete with them.
ONE_THREAD := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1 VECLIB_MAXIMUM_THREADS=1

# On Linux, freed arrays stay with the process. Giving each back to the system costs 7% of the tests' time.
KEEP_MEMORY := MALLOC_TRIM_THRESHOLD_=268435456 MALLOC_MMAP_THRESHOLD_=33554432

QUICK := tests spckit -m "not slow" -n $(WORKERS) --dist loadfile

.PHONY: demo lab test quick lowest lint docs install

demo: $(INSTALLED)
	$(BIN)/spckit demo -o spckit-demo

lab: $(INSTALLED)
	$(BIN)/spckit lab

# loadfile keeps a notebook's cells on one worker and in order, and a file's tests on one browser.
# conftest.py puts the long files first.
test: $(INSTALLED)
	$(ONE_THREAD) $(KEEP_MEMORY) $(BIN)/pytest -n $(WORKERS) --dist loadfile --no-loadscope-reorder

quick: $(INSTALLED)
	$(ONE_THREAD) $(KEEP_MEMORY) $(BIN)/pytest $(QUICK)

# The lower bounds of pyproject.toml, tried in a venv of their own. --upgrade follows a bound that has changed.
lowest:
	test -x $(LOWEST)/bin/pip || $(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python -m pip install --quiet uv
	$(LOWEST)/bin/uv pip install --python $(LOWEST)/bin/python --resolution lowest-direct --upgrade --editable ".[test]"
	$(ONE_THREAD) $(LOWEST)/bin/pytest $(QUICK)

lint: $(INSTALLED)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# The manual as a site, in site/. `python -m http.server -d site` shows it with its search.
docs: $(INSTALLED)
	$(BIN)/python -m docs.site.gather
	$(BIN)/python -m zensical build --clean

install: $(INSTALLED)

# uv is much faster than pip, but it ignores pip's settings and has no build for some platforms.
$(INSTALLED): pyproject.toml
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	( $(BIN)/python -m pip install --quiet uv && \
	  $(BIN)/uv pip install --python $(BIN)/python --compile-bytecode --editable ".[test]" ) || \
	  $(BIN)/python -m pip install --compile --editable ".[test]"
	$(BIN)/python -m compileall -q spckit
	touch $@
