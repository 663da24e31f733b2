PYTHON ?= python3
BIN := .venv/bin
SOURCE := ddmix offline validation veros_plugin

.PHONY: demo test lint bench

demo: .venv/installed
	$(BIN)/ddmix demo

test: .venv/installed-dev
	$(BIN)/pytest -n auto --maxprocesses 4 --dist loadfile

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy $(SOURCE)

bench: .venv/installed-dev
	$(BIN)/python -m benchmarks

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
