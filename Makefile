PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest -q -n auto --dist loadgroup
DEVICE_MYPY := $(BIN)/mypy --config-file firmware/mypy.ini
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt
SEED := $(shell date +%s)

.PHONY: demo test lint prove bench clean package.json c-tables

demo: .venv/installed
	$(BIN)/uwbgate demo

test: lint
	$(PYTEST)

lint: .venv/installed-for-tests
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(DEVICE_MYPY) firmware/uwbgate tools/uwbgate_tools/device
	MYPYPATH=benchmarks/device $(DEVICE_MYPY) benchmarks/device
	for board in boards/*-*/; do \
		MYPYPATH=boards/lib:boards/examples:$$board $(DEVICE_MYPY) \
			--explicit-package-bases $${board}uwb_board.py boards/lib/*.py boards/examples/*.py || exit; \
	done
	$(BIN)/mypy --exclude tools/uwbgate_tools/device tools/uwbgate_tools benchmarks/*.py firmware/c/*.py

prove: .venv/installed-for-tests
	@echo "The seed is $(SEED). To repeat this run: make prove SEED=$(SEED)"
	$(PIP) -e '.[prove]'
	$(BIN)/pytest -q -s -m slow host_tests/proofs
	$(PYTEST) -m slow --ignore host_tests/proofs
	for seed in $(SEED) $$(($(SEED) + 1)) $$(($(SEED) + 2)); do \
		echo "Hypothesis, with seed $$seed"; \
		HYPOTHESIS_PROFILE=thorough $(PYTEST) -m "hypothesis and not slow" --hypothesis-seed=$$seed || exit; \
	done
	$(BIN)/python -m host_tests.mutation
	$(BIN)/python -m host_tests.c.mutation

bench: .venv/installed-for-tests
	for name in gate efficiency radios audit_speed virtual_board c_port; do $(BIN)/python benchmarks/$$name.py || exit; done

package.json: .venv/installed
	$(BIN)/python -m uwbgate_tools.deploy.package_json

c-tables: .venv/installed
	$(BIN)/python firmware/c/make_tables.py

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
