PYTHON ?= python3
BIN := .venv/bin
PYTEST := $(BIN)/pytest --numprocesses auto --dist worksteal
# Containers often set this, and then every process compiles all that it imports.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo test test-outside lint generate benchmark clean

setup: .venv/installed

.venv/installed: pyproject.toml setup.py
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --no-compile --editable ".[dev]"
	touch $@

# The Python modules follow generated/, as after a pull.
.venv/built: .venv/installed $(wildcard generated/*.c generated/*.h generated/*.pyx generated/*.pxi)
	$(if $(filter generated/%,$(if $(wildcard $@),$?)),$(BIN)/python setup.py --quiet build_ext --inplace)
	touch $@

demo: setup
	$(BIN)/slewgen run vutukuri2023 --out results

test: .venv/built lint
	$(BIN)/slewgen generate --check
	$(PYTEST) -m "not outside"

# Slow checks against outside tools. One whose tool is missing is skipped; .ci/run installs them all.
test-outside: .venv/built
	$(PYTEST) -m outside

# mypy finds the namespace package `slewgen` through a link of that name.
lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	mkdir -p .typecheck && ln -sfn .. .typecheck/slewgen
	cd .typecheck && ../$(BIN)/mypy --config-file ../pyproject.toml \
		$(foreach folder,derive generated runtime study cli,--package slewgen.$(folder))

generate: setup
	$(BIN)/slewgen generate
	$(BIN)/python setup.py --quiet build_ext --inplace

benchmark: setup
	$(BIN)/pip install --quiet --prefer-binary --editable ".[benchmark]"
	$(BIN)/python benchmarks/simulation.py
	$(BIN)/python benchmarks/wheels.py
	$(BIN)/python benchmarks/workflow.py
	$(BIN)/python benchmarks/scaling.py

clean:
	rm -rf .venv .typecheck build *.egg-info generated/*.so
