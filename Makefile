PYTHON ?= python3
BIN := .venv/bin

.PHONY: demo check test lint

demo: .venv/.product
	@exec $(BIN)/pultra demo

# The tests that need no server, no browser and no long search.
QUICK := tests/plant_model tests/simulators tests/data_layer/state tests/data_layer/telemetry \
	tests/application_layer/planning/test_replanner.py tests/application_layer/planning/test_snapshot.py \
	tests/application_layer/search/test_edd.py tests/application_layer/search/test_genes.py \
	tests/application_layer/api/test_routes.py tests/pultra/test_schemas.py

check: lint
	$(BIN)/pytest -n 2 --dist loadfile -q $(QUICK)

test: .venv/.dev
	$(BIN)/pytest -n 2 --dist loadfile

lint: .venv/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Pultra needs Python 3.11 or later: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/.product: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable .
	@touch $@

.venv/.dev: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ .venv/.product
