PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
FOLDERS := cluster pipeline stages storage

.PHONY: demo test lint types docs bench golden

demo: $(VENV)/installed
	$(BIN)/wordbench demo

test: $(VENV)/installed-dev $(VENV)/cpu-torch
	$(BIN)/pytest -n 2 --dist loadfile

lint: $(VENV)/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

# mypy needs the parent package that exists only once the folders are installed.
types: $(VENV)/installed-dev
	mkdir -p build/typing/wordbench
	for folder in $(FOLDERS); do ln -sfn ../../../$$folder build/typing/wordbench/$$folder; done
	MYPYPATH=build/typing $(BIN)/mypy --strict -p wordbench

docs: $(VENV)/installed-docs
	$(BIN)/mkdocs build --strict

bench: $(VENV)/installed-bench $(VENV)/cpu-torch
	$(BIN)/python -m benchmarks

golden: $(VENV)/installed-dev $(VENV)/cpu-torch
	PYTHONPATH=tests $(BIN)/python -P -m support.golden $(SYSTEMS)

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

# The neural extra with torch's CPU build, from a local wheel or from PyTorch's own index. Plain
# `torch` would bring several gigabytes of CUDA. Without either, the tests that need it skip.
$(VENV)/cpu-torch: pyproject.toml | $(BIN)/uv
	if $(BIN)/pip show --quiet torch 2>/dev/null \
		|| $(BIN)/pip install --quiet --no-index --no-deps 'torch==2.13.0+cpu' 2>/dev/null \
		|| $(BIN)/uv pip install --quiet --python $(BIN)/python --torch-backend cpu torch; \
	then { $(call install,".[neural]"); } && touch $@; \
	else echo "torch's CPU build is not to be had here, so pretrained models are left out."; fi
