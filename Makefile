# Each target builds the virtual environment that it needs. Python 3.11 or later is all it takes.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test lint notebooks examples docs wheel bench keys

demo: .venv/has-hybridopt
	$(BIN)/hybridopt run multiple-unit

test: .venv/has-dev
	$(BIN)/python -m pytest -q -n auto --maxprocesses 4 --dist loadscope

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

notebooks: .venv/has-dev
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/python -m pytest -q --nbmake --nbmake-timeout 900 notebooks

examples: .venv/has-dev
	$(BIN)/python -m scripts.run_examples README.md docs/walk.md docs/python.md docs/research.md docs/ageing.md

docs: .venv/has-dev
	$(BIN)/mkdocs build --strict

wheel: .venv/has-dev
	$(BIN)/python -m scripts.check_package

keys: .venv/has-dev
	$(BIN)/python -m scripts.write_keys

bench: .venv/has-bench .venv/altrios/has-altrios .venv/peers/has-peers .venv/release/has-release
	$(BIN)/python -m benchmarks

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "hybridopt needs Python 3.11 or later. Try: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/has-hybridopt: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing hybridopt into .venv; this takes a minute or two."
	$(INSTALL) -e .
	@touch $@

.venv/has-dev .venv/has-bench: .venv/has-%: pyproject.toml constraints.txt | $(BIN)/python
	@echo "Installing hybridopt[$*] into .venv; this takes a minute or two."
	$(INSTALL) -e ".[$*]"
	@touch $@ .venv/has-hybridopt

# ALTRIOS needs NumPy 1 and Python 3.11 at most, so it has an environment of its own.
.venv/altrios/has-altrios: | $(BIN)/python
	$(PYTHON) -m venv .venv/altrios
	-.venv/altrios/bin/python -m pip install --quiet altrios==1.1.0 && touch $@

# The microgrid's compiled peers, kept apart so that their pins do not become ours.
.venv/peers/has-peers: | $(BIN)/python
	$(PYTHON) -m venv .venv/peers
	-.venv/peers/bin/python -m pip install --quiet samapy==1.0.6 breos==0.7.0 nrel-pysam==7.1.1.post1 && touch $@

# Release 0.1.0 with today's libraries, and its source for the problem files. Needs the git history.
.venv/release/has-release: | $(BIN)/python
	$(PYTHON) -m venv .venv/release
	-git archive --prefix=src/ 26d19b5 | tar -x -C .venv/release && \
	  .venv/release/bin/python -m pip install --quiet -c constraints.txt .venv/release/src && touch $@
