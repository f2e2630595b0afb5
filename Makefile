PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: build demo test lint format bench

$(VENV)/.ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade "pip>=25.1"
	$(BIN)/python -m pip install --quiet --group dev
	touch $@

build: $(VENV)/.ready
	VIRTUAL_ENV="$(CURDIR)/$(VENV)" $(BIN)/maturin develop --release --quiet

demo: build
	$(BIN)/python tests/demo.py

test: build
	cargo test --locked --package rocodec
	$(BIN)/pytest

lint: $(VENV)/.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	cargo fmt --all --check
	PYO3_PYTHON="$(CURDIR)/$(BIN)/python" cargo clippy --locked --workspace --all-targets -- -D warnings

format: $(VENV)/.ready
	$(BIN)/ruff check --select I,RUF022,F401 --fix --quiet .
	$(BIN)/ruff format .
	cargo fmt --all

bench: build
	$(BIN)/pytest benches --benchmark-columns=min,median,rounds --benchmark-sort=name
