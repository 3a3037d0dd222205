# Each target makes the virtual environment that it needs. `make test VENV=...` puts it elsewhere.
PYTHON ?= python3
VENV ?= .venv
CHROMIUM ?= chromium
BIN := $(VENV)/bin
OLDEST_PIP := build/oldest/bin/python -m pip install --quiet --disable-pip-version-check

.PHONY: demo test test-browser test-latest test-oldest lint bench bench-quick clean

demo: $(VENV)/.library
	mkdir -p build
	$(BIN)/heatnet generate demo --out build/demo.json
	$(BIN)/heatnet solve build/demo.json --out build/demo-result.json
	$(BIN)/heatnet report build/demo-result.json --out build/demo.html
	@echo "Open the report in a browser: file://$(CURDIR)/build/demo.html"

test: $(VENV)/.tools
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal

# The report in a headless Chromium: the one that CHROMIUM names, or Debian's, which root gets installed.
test-browser: $(VENV)/.browser
	@command -v "$(CHROMIUM)" >/dev/null || { \
		apt-get update -qq && apt-get install -qq --yes --no-install-recommends chromium fonts-dejavu-core; \
	} || { echo "Install Chromium, or name it: make test-browser CHROMIUM=/path/to/chrome"; exit 1; }
	CHROMIUM="$(CHROMIUM)" $(BIN)/python -m pytest tests/browser/test_page.py

# The pandapipes extra holds scipy back, so the proofs are also tested on what a plain install gets.
test-latest:
	$(PYTHON) -m venv --clear build/latest
	build/latest/bin/python -m pip install --quiet --disable-pip-version-check --editable . hypothesis pytest
	build/latest/bin/python -m pytest tests/bounds

# The lower bounds of pyproject.toml as exact versions; not part of CI. `TESTS=tests/files` runs fewer tests.
# pandapipes needs newer packages than we do, so it comes last and runs the importers' tests alone.
test-oldest:
	$(PYTHON) -m venv --clear build/oldest
	grep -oE '"[a-z0-9-]+>=[0-9.]+"' pyproject.toml | tr -d '"' | sed 's/>=/==/' > build/oldest/versions.txt
	$(OLDEST_PIP) --constraint build/oldest/versions.txt --editable ".[dask,gis]" hypothesis pytest
	build/oldest/bin/python -m pytest $(TESTS)
	$(OLDEST_PIP) --editable . $$(grep ^pandapipes build/oldest/versions.txt)
	build/oldest/bin/python -m pytest tests/exchange

lint: $(VENV)/.tools
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: $(VENV)/.machine
	$(BIN)/asv run --python=same --show-stderr

# Runs each benchmark once, so that none of them rots; the long ones are left out.
bench-quick: $(VENV)/.machine
	$(BIN)/asv run --python=same --show-stderr --quick --bench '^(?!.*(Long|Growth.*240))'

clean:
	rm -rf .venv .asv build dist *.egg-info

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.library: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	touch $@

$(VENV)/.tools: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[dev,dask,gis,pandapipes]"
	touch $@ $(VENV)/.library

$(VENV)/.browser: $(VENV)/.tools
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[browser-tests]"
	touch $@

$(VENV)/.machine: $(VENV)/.tools
	$(BIN)/asv machine --yes
	touch $@
