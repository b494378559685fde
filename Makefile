PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := cluster pipeline stages storage

.PHONY: demo test lint types bench

demo: $(VENV)/installed
	$(BIN)/wordbench demo

test: $(VENV)/installed-dev
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs the parent package that exists only once the folders are installed.
types: $(VENV)/installed-dev
	mkdir -p build/typing/wordbench
	for folder in $(FOLDERS); do ln -sfn ../../../$$folder build/typing/wordbench/$$folder; done
	MYPYPATH=build/typing $(BIN)/mypy --strict -p wordbench

bench: $(VENV)/installed-bench
	$(BIN)/python -m benchmarks

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/installed: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable .
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/python
	$(BIN)/pip install --quiet --editable ".[$*]"
	touch $@
