PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
READY := $(VENV)/ready
LOWEST := build/lowest

.PHONY: demo test test-slow test-lowest lint docs bench clean

demo: $(READY)
	$(BIN)/colloc fit examples/school.toml --out out/school

test: $(READY)
	$(BIN)/pytest -n auto -m "not slow"

test-slow: $(READY)
	$(BIN)/pytest -n auto -m slow

test-lowest:
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/python .ci/lowest.py > $(LOWEST)/constraints.txt
	$(LOWEST)/bin/python -m pip install --quiet --constraint $(LOWEST)/constraints.txt \
		--editable ".[dask,petab]" hypothesis openpyxl pytest
	@# Old releases call what the newest releases of their own dependencies deprecate.
	$(LOWEST)/bin/pytest -W ignore::DeprecationWarning tests/test_smoke.py

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(READY)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[docs]"
	$(BIN)/mkdocs build --strict

bench: $(READY)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[bench]"
	@# YAPSS asks for an older CasADi but runs on ours, and so both use one IPOPT.
	$(BIN)/python -m pip install --quiet --no-deps yapss==0.2.3 mpmath==1.3.0
	@# AMICI needs a C++ compiler. If it cannot be built, the comparison goes on without it.
	-$(BIN)/python -m pip install --quiet --constraint constraints.txt pypesto==0.7.0 amici==1.0.1 fides==0.8.0 scipy-openblas64
	$(BIN)/python -m benchmarks

clean:
	rm -rf $(VENV) out build dist

$(READY): pyproject.toml constraints.txt
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@
