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

$(BIN)/uv:
	$(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet uv

# uv takes seconds where pip can search for minutes, but only pip knows a mirror set up for pip.
install = $(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python --editable $(1) \
	|| $(BIN)/pip install --quiet --editable $(1)

$(VENV)/installed: pyproject.toml | $(BIN)/uv
	$(call install,.)
	touch $@

$(VENV)/installed-%: pyproject.toml | $(BIN)/uv
	$(call install,".[$*]")
	touch $@
