# Each target sets up all that it needs in .venv. It takes Python 3.11 or later and a C++20 compiler.

PYTHON ?= python3
BIN := .venv/bin
NATIVE := $(wildcard native/*/*.[ch] native/*/*.[ch]pp c/src/*.[ch] c/src/hmpolar/*.h)
SOURCES := pyproject.toml CMakeLists.txt $(NATIVE)
# All builds share one folder, so each compiles only what has changed.
PIP := PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/pip --quiet
BUILD := --no-build-isolation --config-settings build-dir=build/core
DEMO_TRACE := build/demo-trace.txt
DEMO_PACKETS := build/demo-packets.txt

.PHONY: demo test lint docs sanitize portability floors firmware fuzz wheel benchmark clean

# make demo TRACE=errors.csv OPTIONS="--column lost --length 4096"
demo: .venv/core $(if $(TRACE),,$(DEMO_TRACE) $(DEMO_PACKETS))
	$(if $(TRACE),,$(BIN)/python examples/compare.py)
	$(if $(TRACE),,$(BIN)/hmpolar evaluate --packets --overhead-bytes 8 $(DEMO_PACKETS))
	$(BIN)/hmpolar evaluate $(OPTIONS) -- "$${TRACE:-$(DEMO_TRACE)}"

test: .venv/extra-test
	OPENBLAS_NUM_THREADS=1 $(BIN)/pytest --numprocesses auto --maxprocesses 8

lint: .venv/extra-test .venv/extra-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(NATIVE) $(wildcard tests/*/*.[ch] benchmarks/*/*.c c/examples/*/*.c)

# Writes the site to build/site.
docs: .venv/extra-docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

sanitize: .venv/extra-test
	bash .ci/sanitize

portability: .venv/extra-test
	bash .ci/portability

# make floors OPTIONS="tests/models"
floors:
	PYTHON="$(PYTHON)" bash .ci/floors $(OPTIONS)

# make firmware OPTIONS="--only cost --trace errors.txt"
firmware: .venv/core
	bash .ci/firmware emulate $(OPTIONS)

# make fuzz OPTIONS="--seconds 600"
fuzz: .venv/core
	bash .ci/firmware fuzz $(OPTIONS)

# Writes to dist/. Built by Python 3.12 or later, the wheel serves all of those versions.
wheel: | $(BIN)/pip
	$(PIP) install auditwheel patchelf
	rm -rf build/wheel
	$(PIP) wheel $(BUILD) --config-settings cmake.define.HMPOLAR_ALL_VARIANTS=ON \
		--no-deps --wheel-dir build/wheel .
	PATH="$(CURDIR)/$(BIN):$$PATH" auditwheel repair --wheel-dir dist build/wheel/*.whl

benchmark: .venv/extra-bench
	$(PIP) install $(BUILD) --config-settings cmake.define.HMPOLAR_ALL_VARIANTS=ON --editable .
	$(BIN)/python benchmarks/speed.py

clean:
	rm -rf .venv build dist

# Setuptools and wheel are for those peers of the benchmarks that come as source.
$(BIN)/pip:
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet scikit-build-core nanobind cmake ninja setuptools wheel

# An editable install, so only a change to the C++ builds again.
.venv/core: $(SOURCES) | $(BIN)/pip
	@echo "Compiling hmpolar; the first time takes a minute or two."
	$(PIP) install $(BUILD) --editable .
	@touch $@

.venv/extra-%: .venv/core
	$(PIP) install $(BUILD) --editable ".[$*]"
	@touch $@

build/demo-%.txt: examples/make_trace.py | .venv/core
	$(BIN)/python $< $* > $@.unfinished && mv $@.unfinished $@
