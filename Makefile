PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

FUZZ := --manifest-path rust/fuzz/Cargo.toml
FUZZ_SECONDS ?= 600

.PHONY: build demo test lint format bench compare docs packages fuzz

$(VENV)/.ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet --upgrade "pip>=25.1"
	$(BIN)/python -m pip install --quiet --group dev
	touch $@

build: $(VENV)/.ready
	PIP_QUIET=1 VIRTUAL_ENV="$(CURDIR)/$(VENV)" $(BIN)/maturin develop --release --quiet

# The demo has an environment of its own, with rocodec and its dependencies and nothing else.
demo:
	$(PYTHON) -m venv target/demo
	target/demo/bin/python -m pip install --quiet --disable-pip-version-check .
	target/demo/bin/python examples/demo.py

test: build
	cargo test --locked --package rocodec --package rocodec-netcdf
	$(BIN)/pytest --numprocesses auto --maxprocesses 4

lint: $(VENV)/.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	PYTHONPATH=python $(BIN)/lint-imports --no-cache --no-logo
	cargo fmt --all --check
	cargo fmt $(FUZZ) --check
	PYO3_PYTHON="$(CURDIR)/$(BIN)/python" cargo clippy --locked --workspace --all-targets -- -D warnings
	cargo clippy $(FUZZ) --locked --no-default-features --target-dir target -- -D warnings

format: $(VENV)/.ready
	$(BIN)/ruff check --select I,RUF022,F401 --fix --quiet .
	$(BIN)/ruff format .
	cargo fmt --all
	cargo fmt $(FUZZ)

bench: build
	$(BIN)/pytest benches --benchmark-columns=min,median,rounds --benchmark-sort=name

# ONLY=text runs just the cases that contain the text.
compare: build
	$(BIN)/python tests/compare/compare.py "$(ONLY)"

docs: $(VENV)/.ready
	$(BIN)/mkdocs build --strict --quiet
	RUSTDOCFLAGS="-D warnings" cargo doc --locked --no-deps --package rocodec

packages: build
	cargo package --locked --allow-dirty --package rocodec
	$(BIN)/python tests/packages.py

# Needs `cargo install cargo-fuzz`. The variable lets a stable compiler use AddressSanitizer.
fuzz: build
	$(BIN)/python tests/fuzz_seeds.py rust/fuzz/corpus
	for target in bufr bulletin roex rinex netcdf; do \
		RUSTC_BOOTSTRAP=1 cargo fuzz run --fuzz-dir rust/fuzz $$target -- \
			-max_total_time=$(FUZZ_SECONDS) -timeout=20 -max_len=16384 || exit 1; \
	done
