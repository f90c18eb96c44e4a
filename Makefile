# Needs only Python 3.11 or later and make. Everything is installed into .venv from the lock files.
# The one exception is check-js, which needs Node 18 or later and installs into node_modules.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := VIRTUAL_ENV=.venv UV_COMPILE_BYTECODE=1 $(BIN)/uv pip install --quiet
UV := uv==0.13.15
LOCK := $(BIN)/uv pip compile pyproject.toml --quiet --universal --python-version 3.11 --generate-hashes \
	--no-header --no-annotate

.PHONY: demo test test-season test-servers test-statsforecast test-chronos lint check-js bench lock

demo: .venv/runtime.installed  ## Run the whole flow on a simulated company
	$(BIN)/seasonpool demo --sample company

test: .venv/dev.installed  ## The tests that need nothing but Python
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -m "not servers" --ignore tests/season -n 2 -q

test-season: .venv/dev.installed  ## The features together: a season of weekly runs, and every pair of settings
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest tests/season/test_season.py tests/season/test_combinations.py -n 2 --dist worksteal -q

test-servers: .venv/dev.installed  ## The tests against real servers and browsers; needs PostgreSQL, Chromium and Firefox
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -m servers --ignore tests/season -n 2 --dist loadfile -q

# Each adapter gets an environment of its own: statsforecast holds pandas back, and PyTorch takes gigabytes.
test-statsforecast test-chronos: test-%: | $(BIN)/uv  ## An adapter against its real library; Chronos-2 is downloaded
	$(BIN)/uv venv --quiet --allow-existing --python $(BIN)/python .venv-$*
	VIRTUAL_ENV=.venv-$* $(BIN)/uv pip install --quiet --require-hashes -r requirements/$*.txt
	VIRTUAL_ENV=.venv-$* $(BIN)/uv pip install --quiet --no-deps --editable .
	OPENBLAS_NUM_THREADS=1 .venv-$*/bin/pytest -q tests/seasonpool/pipeline/adapters/test_$*.py

lint: .venv/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

check-js: node_modules/.installed  ## Lint, type-check and unit-test the JavaScript, and lint the CSS
	npm run --silent lint
	npm test --silent

# The peers hold some libraries back, so they get an environment of their own.
bench: .venv/dev.installed  ## make bench DATA=folder/of/panels
	@test -n "$(DATA)" || { echo "Name the folder of panels: make bench DATA=..."; exit 2; }
	$(BIN)/uv venv --quiet --allow-existing .venv-peers
	VIRTUAL_ENV=.venv-peers $(BIN)/uv pip install --quiet --group peers polars pyarrow
	.venv-peers/bin/python -m benchmarks.speed $(DATA) --command $(BIN)/seasonpool
	$(BIN)/python -m benchmarks.growth

lock: $(BIN)/uv  ## Write the lock files again after a change to the dependencies
	$(LOCK) --extra dask --group dev --output-file requirements/dev.txt
	$(LOCK) --extra dask --constraint requirements/dev.txt --output-file requirements/runtime.txt
	$(LOCK) --extra statsforecast --group adapters --output-file requirements/statsforecast.txt
	$(LOCK) --extra chronos --group adapters --output-file requirements/chronos.txt

$(BIN)/uv:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet $(UV)

node_modules/.installed: package.json package-lock.json
	npm ci --no-audit --no-fund
	touch $@

.venv/%.installed: requirements/%.txt pyproject.toml | $(BIN)/uv
	$(INSTALL) --require-hashes -r $<
	$(INSTALL) --no-deps --editable .
	touch $@
