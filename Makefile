# HiGHS takes minutes to compile, once for each Cargo profile. So every target uses the release profile,
# and ccache carries the result over to other clones.
export CMAKE_C_COMPILER_LAUNCHER := ccache
export CMAKE_CXX_COMPILER_LAUNCHER := ccache
export CMAKE_TOOLCHAIN_FILE := $(CURDIR)/scripts/unity-build.cmake
export CCACHE_BASEDIR := $(CURDIR)
export CCACHE_NOHASHDIR := true

CARGO_FLAGS := --release --workspace --locked
TARGET := $(or $(CARGO_TARGET_DIR),target)
COUNTERPLAN := $(TARGET)/release/counterplan
VENV := $(TARGET)/venv
PYTHON := $(VENV)/bin/python
# Other people's models, which are not part of this repository.
DATA ?= ../shared

PYTEST := COUNTERPLAN=$(COUNTERPLAN) $(PYTHON) -m pytest -q -p no:cacheprovider

.PHONY: run build package wheel image test test-long test-python test-outside test-browser test-deploy test-slurm test-install lint bench fuzz setup

INDIA := $(COUNTERPLAN) solve examples/india-1950/economy.toml --agents each --overwrite
RESULTS ?= results/india-1950

# The play stops at its time limit, with the code 5.
run: build
	$(INDIA) --method fictitious-play --time-limit 5 --out $(RESULTS)/dialogue || [ $$? -eq 5 ]
	$(INDIA) --out $(RESULTS)/exact
	$(COUNTERPLAN) report $(RESULTS)/dialogue $(RESULTS)/exact --out $(RESULTS)/report.html --overwrite

build: setup
	cargo build $(CARGO_FLAGS)

package: build
	scripts/package $(COUNTERPLAN) $(TARGET)/package

wheel: setup $(VENV)/installed
	rm -rf $(TARGET)/wheels
	python3 scripts/notices.py counterplan-python >python/counterplan/COPYRIGHT
	$(VENV)/bin/maturin build --release --out $(TARGET)/wheels

image: build
	python3 scripts/notices.py counterplan >$(TARGET)/copyright
	deploy/build-image $(COUNTERPLAN)

test: setup
	cargo test $(CARGO_FLAGS)

test-long: setup
	COUNTERPLAN_SEEDS=20000 cargo test $(CARGO_FLAGS) --test methods -- --nocapture
	COUNTERPLAN_FAULT_RUNS=30 cargo test $(CARGO_FLAGS) --test commands random_kills -- --nocapture --include-ignored

test-python: wheel
	scripts/test-wheel $(TARGET)/wheels/*.whl

test-outside: build $(VENV)/installed
	@scripts/install-packages glpk-utils
	DATA=$(DATA) $(PYTEST) tests/outside

# SCREENSHOTS=DIR keeps a picture of each page at two widths.
test-browser: build $(VENV)/installed
	@scripts/install-packages chromium fonts-dejavu-core
	SCREENSHOTS=$(if $(SCREENSHOTS),$(abspath $(SCREENSHOTS))) $(PYTEST) tests/deployment/test_pages.py

# Needs a Docker engine and Compose, and root for its network namespaces.
test-deploy: build $(VENV)/installed
	@scripts/install-packages iproute2 openssl
	$(PYTEST) tests/deployment --ignore tests/deployment/test_slurm.py --ignore tests/deployment/test_install.py --ignore tests/deployment/test_pages.py

# Needs root. It starts a one-node Slurm of its own.
test-slurm: build $(VENV)/installed
	@scripts/install-packages slurmctld slurmd slurm-client munge
	$(PYTEST) tests/deployment/test_slurm.py

# Installs the last commit. It reuses the compiled dependencies. Our own crates are cleaned before and after, or Cargo
# would take one checkout's for the other's.
CLEAN_OURS := cargo clean --release --workspace
test-install: setup $(VENV)/installed
	$(CLEAN_OURS)
	CARGO_TARGET_DIR=$(abspath $(TARGET)) $(PYTEST) tests/deployment/test_install.py; \
	code=$$?; $(CLEAN_OURS); exit $$code

lint: setup $(VENV)/installed
	cargo fmt --all --check
	cargo clippy $(CARGO_FLAGS) --all-targets -- -D warnings
	cargo fmt --manifest-path fuzz/Cargo.toml --check
	cargo clippy --manifest-path fuzz/Cargo.toml --locked -- -D warnings
	$(PYTHON) scripts/check_imports.py .
	$(PYTHON) -m ruff check
	$(PYTHON) -m ruff format --check
	$(PYTHON) -m mypy

bench: wheel build
	$(PYTHON) -m pip install --quiet --disable-pip-version-check --force-reinstall --no-deps $(TARGET)/wheels/*.whl
	cargo build $(CARGO_FLAGS) --examples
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
