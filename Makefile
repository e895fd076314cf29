PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test test-bounds lint bench samples pictures clean

demo: $(VENV)/.has-plot
	$(BIN)/wassimg compare sample_images/spot.png sample_images/spot_near.png --units pixels
	$(BIN)/wassimg compare sample_images/spot.png sample_images/spot_far.png --units pixels -v

test: $(VENV)/.has-test
	$(BIN)/python -m pytest $(ARGS)

# The kernels index without checks. This run compiles them with checks, which are cached apart.
test-bounds: $(VENV)/.has-test
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest tests/transport tests/solving

lint: $(VENV)/.has-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/.has-bench
	$(BIN)/python -m benchmarks $(ARGS)

samples: $(VENV)/.has-plot
	$(BIN)/python sample_images/generate.py

pictures: $(VENV)/.has-plot
	cd sample_images && $(abspath $(BIN))/wassimg compare storm_before.png storm_after.png --units pixels \
		--plot ../docs/images/compare.png
	cd sample_images && $(abspath $(BIN))/wassimg partition town.png hospitals.csv --extent 0 12 0 9 \
		--plot ../docs/images/partition.png
	$(BIN)/wassimg compare sample_images/storm_before.png sample_images/storm_after.png --plot docs/images/morph.gif
	$(BIN)/python docs/images/shrink.py docs/images/morph.gif

clean:
	find wassimg -name __pycache__ -prune -exec rm -r {} +

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
