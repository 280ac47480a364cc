PYTHON ?= python3
BIN := .venv/bin
PACKAGES := app runtime stream estimators files simulators pipeline night report monitor ward dashboard
# A folder's time changes when a file in it is added or removed.
FOLDERS := $(shell find $(PACKAGES) -type d ! -name __pycache__)

.PHONY: demo test setup lint lint-js types bench

demo: .venv/run.stamp
	$(BIN)/breathwatch demo

# Many tests wait for signal in real time, so two workers share a core.
test: setup
	$(BIN)/pytest -n 4 --dist loadfile

setup: .venv/dev.stamp .venv/links.stamp

bench: setup
	$(INSTALL) -e ".[bench]"
	$(BIN)/python benchmarks/run.py $(PARTS)

lint: types lint-js
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# Only this needs Node. The browser runs the scripts as they are written.
lint-js: node_modules/npm.stamp
	node_modules/.bin/biome ci --error-on-warnings
	node_modules/.bin/tsc

types: setup
	$(BIN)/mypy -p breathwatch

$(BIN)/python:
	$(PYTHON) -m venv .venv

# A strict install is a tree of links under build/, laid out as the wheel is, which editors and mypy can follow.
INSTALL := $(BIN)/pip install --quiet --config-settings editable_mode=strict

.venv/run.stamp: pyproject.toml $(FOLDERS) | $(BIN)/python
	$(INSTALL) -e .
	@touch $@ .venv/links.stamp

.venv/dev.stamp: pyproject.toml | $(BIN)/python
	$(INSTALL) -e ".[test,lint]"
	@touch $@ .venv/run.stamp .venv/links.stamp

.venv/links.stamp: $(FOLDERS) | .venv/dev.stamp
	$(INSTALL) --no-deps -e .
	@touch $@ .venv/run.stamp

# The lock file names no registry. To keep it so, change it with `npm install --omit-lockfile-registry-resolved`.
node_modules/npm.stamp: package.json package-lock.json
	@command -v npm >/dev/null || { echo "Checking the JavaScript needs npm: install Node.js 18.19 or later." >&2; exit 1; }
	npm ci --include=dev --ignore-scripts --no-audit --no-fund
	@touch $@
