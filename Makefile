# HiGHS takes minutes to compile, once for each Cargo profile. So every target uses the release profile,
# and ccache carries the result over to other clones.
export CMAKE_C_COMPILER_LAUNCHER := ccache
export CMAKE_CXX_COMPILER_LAUNCHER := ccache
export CCACHE_BASEDIR := $(CURDIR)
export CCACHE_NOHASHDIR := true

CARGO_FLAGS := --release --workspace --locked
TARGET := $(or $(CARGO_TARGET_DIR),target)
COUNTERPLAN := $(TARGET)/release/counterplan
VENV := $(TARGET)/venv
PYTHON := $(VENV)/bin/python
# Other people's models, which are not part of this repository.
DATA ?= ../shared

.PHONY: run build test test-long test-outside lint bench fuzz setup

run: build
	$(COUNTERPLAN) solve examples/india-1950/economy.toml --agents each --out results/india-1950 --overwrite

build: setup
	cargo build $(CARGO_FLAGS)

test: setup
	cargo test $(CARGO_FLAGS)

test-long: setup
	COUNTERPLAN_SEEDS=10000 cargo test $(CARGO_FLAGS) --test methods

test-outside: build $(VENV)/installed
	COUNTERPLAN=$(COUNTERPLAN) DATA=$(DATA) $(PYTHON) -m pytest -q -p no:cacheprovider tests/outside

lint: setup $(VENV)/installed
	cargo fmt --all --check
	cargo clippy $(CARGO_FLAGS) --all-targets -- -D warnings
	cargo fmt --manifest-path fuzz/Cargo.toml --check
	cargo clippy --manifest-path fuzz/Cargo.toml --locked -- -D warnings
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m mypy

bench: build $(VENV)/installed
	$(PYTHON) bench/run.py $(COUNTERPLAN) --work $(TARGET)/bench --data $(DATA) $(BENCH)

# Without a sanitiser it builds on stable Rust. The readers have no unsafe code.
fuzz:
	@command -v cargo-fuzz >/dev/null || cargo install cargo-fuzz --locked
	fuzz/run $(or $(SECONDS_EACH),60)

setup:
	@scripts/install-packages build-essential cmake libclang1-14 ccache

$(VENV)/installed: requirements-dev.txt
	@python3 -c 'import ensurepip' 2>/dev/null || scripts/install-packages python3-venv
	python3 -m venv $(VENV)
	$(PYTHON) -m pip install --quiet --disable-pip-version-check -r requirements-dev.txt
	touch $@
