name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
          cache: pip
      - run: pip install --constraint constraints.txt --editable ".[dev]"
      - run: pip install --constraint constraints.txt --no-deps pyirstdmetrics trackeval
      - if: runner.os == 'Linux'
        run: ruff check . && ruff format --check . && mypy && lint-imports
      - run: pytest --numprocesses 2 --dist worksteal
      - run: python -m tests.windows.readme

  lowest:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: pip install uv
      # The lower bounds of what users install. The tools that only tests need have none, so they come afterwards.
      - run: uv pip install --system --resolution lowest-direct --editable ".[annotate,cluster,onnx,video]"
      - run: uv pip install --system --editable ".[dev]"
      - run: pytest --numprocesses 2 --dist worksteal
