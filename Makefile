PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: install demo test lint lock

install: $(VENV)/installed

$(VENV)/installed: pyproject.toml requirements.lock
	test -x $(BIN)/python || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --constraint requirements.lock --editable '.[dev,mpi]'
	touch $@

demo: install
	$(BIN)/pithedge run configs/demo.yaml --out runs/demo

# Idle BLAS threads spin, and would take the cores from the other tests.
test: install
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 4 --dist loadfile \
		--no-loadscope-reorder

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Needs uv. Keeps the pinned versions that still fit pyproject.toml.
lock:
	uv pip compile pyproject.toml --extra dev --extra mpi --universal --python-version 3.11 \
		--no-header --no-annotate --quiet --output-file requirements.lock
