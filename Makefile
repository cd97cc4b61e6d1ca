# Each target makes the virtual environment that it needs.
PYTHON ?= python3
VENV ?= .venv
BIN = $(VENV)/bin

.PHONY: demo test lint tools bench fuzz clean

demo: $(VENV)/.base
	$(BIN)/gridrisk run examples/overload_risk.grid

test: $(VENV)/.test
	$(BIN)/python -m pytest -n auto --dist worksteal

lint: $(VENV)/.lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/python tools/check_types.py
	$(BIN)/python tools/check_layers.py

# What `test` and `lint` need, in one installation, so that the two can then run side by side.
tools: $(VENV)/.test,lint
	touch $(VENV)/.test $(VENV)/.lint

bench: $(VENV)/.bench
	$(BIN)/python benchmarks/run.py

# Such as `make fuzz FUZZ="--seed 7 --seconds 60 --kinds raw cdf"`.
fuzz: $(VENV)/.base
	$(BIN)/python tools/fuzz.py $(FUZZ)

clean:
	rm -rf $(VENV) build dist *.egg-info .mypy_cache .pytest_cache .ruff_cache .hypothesis

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.base: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

$(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
