PYTHON ?= python3
STUDY ?= dav2008t
BIN := .venv/$(if $(filter Windows_NT,$(OS)),Scripts,bin)
# uv installs the pinned packages many times faster than pip.
INSTALL := $(BIN)/python -m uv pip install --quiet --compile-bytecode --python $(BIN)/python
# Many tests start Python anew, which should find its bytecode.
PYTEST := PYTHONDONTWRITEBYTECODE= $(BIN)/python -m pytest --dist loadgroup

.PHONY: run ui test quick lint benchmark reproduced pins

run: .venv/product
	$(BIN)/tafelwerk run $(STUDY)

ui: .venv/product
	$(BIN)/tafelwerk ui

test: .venv/development
	$(PYTEST) --numprocesses 3 $(TESTS)

quick: .venv/development
	$(PYTEST) --numprocesses 2 -q -m "not slow and not waits" $(TESTS)

# mypy does not follow the mapping of folders into one namespace, so it gets a copy laid out as in the wheel.
lint: .venv/development
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	rm -rf build/typed && mkdir -p build/typed/tafelwerk
	cp -Rp actuarial recipe sql intake release report assets workbench pipelines build/typed/tafelwerk
	cd build/typed && ../../$(BIN)/mypy --config-file ../../pyproject.toml --cache-dir ../../.mypy_cache --package tafelwerk

reproduced: .venv/development
	cd tests && ../$(BIN)/python -m support.reproduced

benchmark: .venv/development
	$(BIN)/python -m benchmarks $(BENCHMARKS)

pins: .venv/created
	$(BIN)/python -m uv pip compile pyproject.toml --universal --python-version 3.11 --no-header --no-annotate --quiet -o requirements.txt
	$(BIN)/python -m uv pip compile pyproject.toml --universal --python-version 3.11 --no-header --no-annotate --quiet -o requirements-dev.txt --extra dev -c requirements.txt

.venv/created:
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	touch $@

.venv/product: .venv/created requirements.txt pyproject.toml
	$(INSTALL) -r requirements.txt -e .
	touch $@

.venv/development: .venv/product requirements-dev.txt
	$(INSTALL) -r requirements-dev.txt
	touch $@
