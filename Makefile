PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
JOBS ?= $(shell $(BIN)/python -c 'from wassimg.system.cores import usable_cores; print(usable_cores())')
# pip takes this release's small CPU build wherever its settings offer one, and otherwise the usual build.
TORCH ?= torch==2.13.0

.PHONY: demo test torch test-bounds lint bench samples pictures clean

demo: $(VENV)/.has-plot
	$(BIN)/wassimg compare sample_images/spot.png sample_images/spot_near.png --units pixels
	$(BIN)/wassimg compare sample_images/spot.png sample_images/spot_far.png --units pixels -v

# The kernels and the bytecode are compiled first, so that the test processes share them.
# JOBS=0 runs the tests in one process.
test: $(VENV)/.has-test
	$(BIN)/python -m compileall -q wassimg
	$(BIN)/wassimg compile
	OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 $(BIN)/python -m pytest -n $(JOBS) --dist worksteal $(ARGS)

# PyTorch is large, so `make test` skips the tests of the loss until this has installed it.
torch: | $(BIN)/python
	$(BIN)/python -m pip install --quiet "$(TORCH)"

# The kernels index without checks. This run compiles them with checks, which are cached apart.
test-bounds: $(VENV)/.has-test
	NUMBA_BOUNDSCHECK=1 $(BIN)/python -m pytest -n $(JOBS) tests/transport tests/solving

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
	cd sample_images && $(abspath $(BIN))/wassimg partition storm_before.png storm_after.png --resize 16 \
		--plot ../docs/images/cells.png
	$(BIN)/wassimg compare sample_images/storm_before.png sample_images/storm_after.png --plot docs/images/morph.gif
	$(BIN)/python docs/images/shrink.py docs/images/morph.gif
	$(BIN)/python docs/images/screenshot.py docs/images/diff.png

clean:
	find wassimg -name __pycache__ -prune -exec rm -r {} +

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

$(VENV)/.has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --editable ".[$*]"
	touch $@
