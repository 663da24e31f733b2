PYTHON ?= python3
BIN := .venv/bin
SOURCE := ddmix offline validation veros_plugin
PYTEST := pytest -n auto --maxprocesses 4 --dist loadfile
# The newest Python that Numba supports.
NEWEST := 3.15

.PHONY: demo test test-newest test-oldest lint imports docs bench dedalus

demo: .venv/installed
	$(BIN)/ddmix demo

test: .venv/installed-dev
	$(BIN)/$(PYTEST)

lint: imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(SOURCE)

# The import linter needs the folders as they are installed.
imports: .venv/installed-dev
	rm -rf build/imports && mkdir -p build/imports
	cp -r pyproject.toml ddmix build/imports && cp -r offline validation build/imports/ddmix
	cp -r veros_plugin build/imports/veros_ddmix
	cd build/imports && ../../$(BIN)/lint-imports --no-cache

docs: .venv/installed-dev
	$(BIN)/sphinx-build --quiet --fail-on-warning --fresh-env docs build/site

# The tests, on the newest Python and with the newest release of each dependency.
test-newest:
	.ci/install_newest.sh $(NEWEST) build/newest
	build/newest/bin/$(PYTEST)

# The tests, with the oldest release of each dependency that pyproject.toml allows.
test-oldest:
	$(PYTHON) -m venv --clear build/oldest
	sed -n '/^dependencies = /,/^]/s/ *"\([^>]*\)>=\([0-9.]*\).*/\1==\2/p' pyproject.toml > build/oldest/pins.txt
	build/oldest/bin/pip install --quiet -r build/oldest/pins.txt '.[test]'
	build/oldest/bin/$(PYTEST)

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks

dedalus: .venv-dedalus/installed
	.venv-dedalus/bin/pytest tests/validation/dns/test_dedalus.py

# Dedalus is built on the system's FFTW and MPI, so it cannot share .venv with PyPI's mpich.
.venv-dedalus/installed: pyproject.toml
	.ci/install_dedalus.sh $(PYTHON) .venv-dedalus
	touch $@

$(BIN)/python:
	$(PYTHON) -m venv .venv

# An editable install skips the start-up file that lets `veros run -s` take our settings.
.venv/installed: pyproject.toml veros_plugin/veros_ddmix.pth | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	cp veros_plugin/veros_ddmix.pth "$$($(BIN)/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')"
	touch $@

.venv/installed-dev: .venv/installed
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e '.[dev]'
	touch $@
