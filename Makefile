PYTHON ?= python3
BIN := .venv/bin
LAYERS := stream estimators files simulators monitor dashboard

.PHONY: demo test lint types bench

demo: .venv/run.stamp
	$(BIN)/breathwatch demo

test: .venv/dev.stamp
	$(BIN)/pytest -n 2 --dist loadfile

bench: .venv/dev.stamp
	$(BIN)/pip install --quiet -e ".[bench]"
	$(BIN)/python benchmarks/run.py $(PARTS)

lint: .venv/dev.stamp types
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy cannot follow the package-dir mapping, so it reads a copy laid out as the wheel is.
types: .venv/dev.stamp
	@tree=$$(mktemp -d) && trap 'rm -rf "$$tree"' EXIT && \
	cp -Rp app "$$tree/breathwatch" && cp -Rp $(LAYERS) "$$tree/breathwatch" && cd "$$tree" && \
	"$(CURDIR)/$(BIN)/mypy" --config-file "$(CURDIR)/pyproject.toml" --cache-dir "$(CURDIR)/.mypy_cache" -p breathwatch

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/run.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e .
	@touch $@

.venv/dev.stamp: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet -e ".[test,lint]"
	@touch $@ .venv/run.stamp
