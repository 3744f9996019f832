PYTHON ?= python3
BIN := .venv/bin
FOLDERS := glycoloop dashboard studies records scenarios controllers predictors sim base
SOURCES := pyproject.toml hatch_build.py $(shell find $(FOLDERS) -type f ! -path '*/__pycache__/*')

.PHONY: demo test lint evidence benchmark reference docs

demo: .venv/installed
	$(BIN)/glycoloop demo

test: .venv/installed-dev
	$(BIN)/pytest -q -n 2 --dist loadgroup

lint: .venv/installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: .venv/installed-dev
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict
	@echo "Open site/index.html"

evidence: .venv/installed-dev
	$(BIN)/python -m benchmarks $(if $(DATA),--data "$(DATA)")

benchmark: .venv/installed-dev
	$(BIN)/python -m benchmarks speed $(if $(DATA),--data "$(DATA)")

reference: .venv/installed
	$(BIN)/python -m scenarios.reference > docs/reference.md

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/installed: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_OPTIONS) .
	touch $@

.venv/installed-dev: $(SOURCES) | $(BIN)/python
	$(BIN)/python -m pip install --quiet $(PIP_OPTIONS) ".[dev]"
	touch $@ .venv/installed
