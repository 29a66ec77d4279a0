PYTHON ?= python3
BIN := .venv/bin
INSTALLED := .venv/.installed
PIP := $(BIN)/pip install --quiet --constraint constraints.txt
# The tables that need the public data sets find them under MCLC_DATA, else ./data.

.PHONY: install demo test test-slow test-windows lint benchmark reproduce labeller starter verifier classifier class-table starter-stills starter-generated labeller-tables results video-table clip-labelling

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "mclc needs Python 3.11 or newer: make PYTHON=python3.11")'
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(PIP) --editable '.[dev]'
	$(PIP) --no-deps pyirstdmetrics trackeval  # the tests' oracles; their pins of NumPy and OpenCV are needless
	@{ command -v $(firstword $(CXX)) >/dev/null && $(PIP) pydensecrf2; } || \
	  echo "Left out pydensecrf, which needs a C++ compiler. mclc uses its own CRF instead."
	@touch $@

demo: install
	$(BIN)/mclc fit --data Synthetic --config quick --config demo
	@run=$$(ls -d runs/demo/*/ | tail -n 1); set -ex; \
	  $(BIN)/mclc test --ckpt_path $$run; \
	  cp $${run}val_examples.png runs/demo.png
	$(BIN)/python -m experiments.demo_clips runs/clips
	$(BIN)/mclc predict --ckpt_path starter --images runs/clips/field.npy --out runs/tracked --track --video --overwrite
	@echo "Frame, click, pseudo mask and prediction: runs/demo.png"
	@echo "A generated clip, tracked: runs/tracked/report.html, runs/tracked/videos/field.mp4"

test: install
	$(BIN)/pytest --numprocesses 2 --dist worksteal

test-slow: install
	$(BIN)/pytest --numprocesses 2 --dist worksteal -m slow

test-windows:
	tests/windows/wine.sh -m pytest --numprocesses 2 --dist worksteal
	tests/windows/wine.sh -m tests.windows.readme

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

benchmark: install
	for name in labelling backbones predict night faint linking classical busy pipeline annotate memory endless sea; do \
	  $(BIN)/python -m benchmarks.$$name || exit; done
	OMP_NUM_THREADS=1 $(BIN)/python -m benchmarks.feeding

reproduce: install
	$(BIN)/python -m experiments.reproduce

labeller: install
	$(BIN)/python -m experiments.train_labeller

starter: install
	$(BIN)/python -m experiments.train_starter

verifier: install
	$(BIN)/python -m experiments.train_verifier

classifier: install
	$(BIN)/python -m experiments.train_classifier

class-table: install
	$(BIN)/python -m experiments.classes

starter-stills: install
	$(BIN)/python -m experiments.train_starter --stills true

starter-generated: install
	$(BIN)/python -m experiments.train_starter --generated true

labeller-tables: install
	$(BIN)/python -m experiments.labellers

results: install
	$(BIN)/python -m experiments.detectors

video-table: install
	$(BIN)/python -m experiments.video

clip-labelling: install
	$(BIN)/python -m experiments.clip_labelling
