ifeq ($(OS),Windows_NT)
PYTHON ?= python
SCRIPTS := Scripts
else
PYTHON ?= python3
SCRIPTS := bin
endif
BIN := .venv/$(SCRIPTS)
OLDEST := .venv-oldest/$(SCRIPTS)

# The tests start many processes on two cores: each gets one BLAS thread, and cached bytecode.
test test-oldest: export OPENBLAS_NUM_THREADS = 1
test test-oldest: export PYTHONDONTWRITEBYTECODE =

.PHONY: demo test test-oldest test-install test-ros lint docs benchmarks-env

demo: .venv/run.stamp
	$(BIN)/skillmend demo

test: .venv/test.stamp
	$(BIN)/pytest -q -n 2 --dist loadfile

test-oldest: .venv-oldest/stamp
	$(OLDEST)/pytest -q -n 2 --dist loadfile

test-install:
	$(PYTHON) scripts/check_install.py

test-ros: .venv-ros/stamp
	tests/ros/isolated .venv-ros/bin/python -m pytest -q -rP --show-capture=stdout tests/ros $(ARGS)

lint: .venv/test.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/docs.stamp
	$(BIN)/sphinx-build -q -E -W --keep-going -c docs -d site/.doctrees . site

benchmarks-env: .venv/benchmarks.stamp

.venv/pyvenv.cfg:
	$(PYTHON) -m venv .venv

.venv/run.stamp: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e .
	echo done > $@

.venv-oldest/stamp: pyproject.toml
	$(PYTHON) -m venv --clear .venv-oldest
	$(OLDEST)/python -m pip install --quiet --disable-pip-version-check uv
	$(OLDEST)/uv pip install --quiet --python .venv-oldest --resolution lowest-direct -e ".[test]"
	echo done > $@

.venv-ros/stamp: pyproject.toml .venv-ros/interfaces
	.venv-ros/bin/python -m pip install --quiet --disable-pip-version-check -e .
	touch $@

.venv-ros/interfaces: tests/ros/requirements.txt $(wildcard tests/ros/interfaces/*/*/*)
	$(PYTHON) -m venv .venv-ros
	.venv-ros/bin/python -m pip install --quiet --disable-pip-version-check -r $<
	tests/ros/isolated .venv-ros/bin/python tests/ros/build_interfaces.py
	touch $@

.venv/%.stamp: pyproject.toml | .venv/pyvenv.cfg
	$(BIN)/python -m pip install --quiet --disable-pip-version-check -e ".[$*]"
	echo done > $@
