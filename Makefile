PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PIP := $(BIN)/pip install --quiet --constraint constraints.txt
# The tables that need the public data sets find them under MCLC_DATA, else ./data.

.PHONY: install demo test lint benchmark reproduce labeller labeller-tables results

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@command -v $(firstword $(CXX)) >/dev/null || { \
	  echo "mclc needs a C++ compiler to build pydensecrf, and '$(CXX)' was not found."; \
	  echo "Debian or Ubuntu: sudo apt install g++    macOS: xcode-select --install"; exit 1; }
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mclc needs Python 3.11 or newer: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP) --editable '.[dev]'
	$(PIP) --no-deps pyirstdmetrics  # the tests' oracle; its pin of numpy < 2 is needless
	@touch $@

demo: install
	$(BIN)/mclc fit --model ResUnet --data Synthetic --config configs/cpu.yaml --config configs/demo.yaml
	@run=$$(ls -d runs/demo/*/ | tail -n 1); set -ex; \
	  $(BIN)/mclc test --ckpt_path $${run}checkpoints/best.ckpt; \
	  cp $${run}val_examples.png runs/demo.png
	@echo "Frame, click, pseudo mask and prediction: runs/demo.png"

test: install
	$(BIN)/pytest --numprocesses 2

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

benchmark: install
	for name in labelling backbones pipeline annotate memory; do $(BIN)/python -m benchmarks.$$name || exit; done

reproduce: install
	$(BIN)/python -m experiments.reproduce

labeller: install
	$(BIN)/python -m experiments.train_labeller

labeller-tables: install
	$(BIN)/python -m experiments.labellers

results: install
	$(BIN)/python -m experiments.detectors
