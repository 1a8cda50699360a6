PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test lint clean

demo: .venv/installed
	$(BIN)/uwbgate demo

test: lint
	$(BIN)/pytest -q -n auto

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy --config-file firmware/mypy.ini firmware/uwbgate tools/uwbgate_tools/device
	for board in boards/*-*/; do \
		MYPYPATH=boards/lib:boards/examples:$$board $(BIN)/mypy --config-file firmware/mypy.ini \
			--explicit-package-bases $${board}uwb_board.py boards/lib/*.py boards/examples/*.py || exit; \
	done
	$(BIN)/mypy --exclude tools/uwbgate_tools/device tools/uwbgate_tools

clean:
	rm -rf .venv build *.egg-info .hypothesis .mypy_cache .pytest_cache .ruff_cache

.venv/installed: setup.cfg constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) -e .
	touch $@

.venv/installed-for-tests: .venv/installed
	$(PIP) -e '.[emulator,test]'
	$(PIP) --upgrade --target .venv/typings micropython-rp2-stubs
	touch $@
