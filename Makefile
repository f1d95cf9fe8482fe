# `make run` and `make test` do all their own set-up.

# `make run PROFILE=release` builds for longer and scans several times faster.
PROFILE ?= dev
TARGET := $(or $(CARGO_TARGET_DIR),target)
BIN := $(TARGET)/$(if $(filter dev,$(PROFILE)),debug,$(PROFILE))
TOOLS := $(abspath target/test-tools)
export PATH := $(TOOLS)/venv/bin:$(TOOLS)/node_modules/.bin:$(PATH)

.PHONY: run build test suites differential chaos chaos-mutants bench dist check-dist check-image lint tools

## Serves the repositories under REPOS; without REPOS, a sample organisation.
run: build
ifdef REPOS
	exec $(BIN)/usedby serve $(REPOS)
else
	@exec $(BIN)/usedby-demo $(BIN)/usedby
endif

build:
	cargo build --locked --workspace --profile $(PROFILE)

test: tools build
	scripts/test-services.sh $(MAKE) --no-print-directory suites
	USEDBY_TEST_SECURED=1 USEDBY_TEST_BACKEND=fleet scripts/test-services.sh \
		cargo test --locked --workspace --test e2e -- webhooks:: forges::takeover::

# The second run leaves out the tests that choose their own backend.
suites:
	cargo test --locked --workspace
	USEDBY_TEST_BACKEND=fleet cargo test --locked --workspace --test e2e -- \
		--skip fleet:: --skip observability:: --skip deployment:: --skip schema:: --skip thousand_repositories --skip holds_back_the_others \
		--skip differential:: --skip crowds:: --skip a_full_disk --skip lint::rules:: --skip lint::gate:: --skip lint::formats:: --skip lint::settings::
	cargo test --locked --workspace --test chaos
	$(TARGET)/debug/usedby-demo $(TARGET)/debug/usedby --once

## The long form of the test that holds `usedby check` against Terraform itself. SEED draws other pairs.
differential: tools build
	PAIRS=600 cargo test --locked --workspace --test e2e -- differential:: --nocapture

chaos: tools
	CHAOS=full scripts/test-services.sh cargo test --locked --workspace --test chaos

chaos-mutants: tools
	scripts/test-services.sh scripts/chaos-mutants.sh

## Each figure of docs/performance.md beside its baseline. BENCH takes more flags, such as `--only scan`.
bench:
	cargo build --locked --workspace --release
	scripts/test-services.sh $(TARGET)/release/usedby-bench $(TARGET)/release/usedby \
		--orgs $(TARGET)/bench $(if $(CLONES),--clones $(CLONES)) $(BENCH)

## An archive with the binary, shell completions and man pages.
dist:
	cargo build --locked --release
	@scripts/dist.sh $(TARGET)/release/usedby $(TARGET)/dist

# The same archive around the binary that the tests ran, which saves a second build.
check-dist: build
	scripts/check-install.sh "$$(GZIP_LEVEL=-1 scripts/dist.sh $(BIN)/usedby $(TARGET)/check-dist)"

## The Dockerfile's steps, without a container engine.
check-image:
	scripts/check-image.sh

lint: tools
	cargo fmt --all --check
	cargo clippy --locked --workspace --all-targets -- -D warnings
	biome ci --error-on-warnings
	tsc --project services/api/src/web/assets
	tsc --project tests/browser
	ruff check .
	ruff format --check .
	mypy --strict --ignore-missing-imports --cache-dir $(TARGET)/mypy scripts bench/code bench/accuracy
	shellcheck .ci/run scripts/*.sh

tools:
	@scripts/install-tools.sh $(TOOLS)
