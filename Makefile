# Every target installs what it needs into .venv, at the versions pinned in requirements.txt.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile --constraint requirements.txt
PYTEST := $(BIN)/pytest --quiet --numprocesses auto --dist worksteal

# Modules are compiled as they are first used, which halves the time to install.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo serve test test-all lint bench dev clean

demo: .venv/installed
	@rm -rf build/demo
	@echo "Running a synthetic market for March and April 2020"
	@$(BIN)/failfee run data/samples/market-2020 --home build/demo
	@echo
	@$(BIN)/failfee report 2020-03 --home build/demo

serve: .venv/installed
	@$(BIN)/failfee serve --demo $(ARGS)

test: dev
	$(PYTEST) -m "not long"

test-all: dev
	$(PYTEST)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --strict failfee
	$(BIN)/lint-imports --no-cache

bench: dev
	$(BIN)/python -m benchmarks.run $(ARGS)

dev: .venv/installed-dev

clean:
	rm -rf .venv build

.venv/installed: pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable .
	@touch $@

.venv/installed-dev: pyproject.toml requirements.txt
	$(PYTHON) -m venv .venv
	$(INSTALL) --editable '.[dev]'
	@touch $@ .venv/installed
