PYTHON ?= python3
BIN := .venv/bin

.PHONY: check test test-slow lint wheel-test fixtures docs pictures quotes

check: .venv/installed
	$(BIN)/mewcheck check reference

test: .venv/installed-dev
	$(BIN)/pytest -q -n auto --dist worksteal -rs

test-slow: .venv/installed-dev
	$(BIN)/pytest -q -n auto -m slow -rs --timeout 3600

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

wheel-test: .venv/installed-dev
	PYTHON=$(PYTHON) bash .ci/wheel-test

docs: .venv/installed-dev
	$(BIN)/sphinx-build -q --fail-on-warning --fresh-env -c docs/site -d build/doctrees . build/site
	cp build/site/README.html build/site/index.html

pictures: .venv/installed-dev
	$(BIN)/python docs/site/generate.py

quotes: .venv/installed-dev
	$(BIN)/python tests/manual.py --refresh README.md docs/*.md docs/tutorials/*.md

fixtures: .venv/installed
	$(BIN)/mewcheck vectors --graph grid:2x3 --districts 2 --bounds 2 4 --out fixtures/vectors/2x3-d2-uniform.json
	$(BIN)/mewcheck vectors --graph grid:2x3 --districts 3 --bounds 1 3 --target forest --out fixtures/vectors/2x3-d3-forest.json
	$(BIN)/mewcheck vectors --graph fixtures/hub.json --pop-col pop --districts 2 --bounds 3 8 --target spanning-tree --out fixtures/vectors/hub-d2-spanning-tree.json

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e .
	touch $@

.venv/installed-dev: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q -e ".[dev]"
	touch $@ .venv/installed
