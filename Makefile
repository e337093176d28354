# Each target runs one Python command in .venv/. On Windows, run those: see book/setup.md.
PYTHON ?= python3
JOBS ?= 2
BIN := .venv/bin
READY := .venv/.installed

.PHONY: book test notebooks slides labs marks rerun pdf benchmarks lint check jupyter install clean

book test notebooks slides rerun pdf: $(READY)
	$(BIN)/python -m book._tools $@ --jobs $(JOBS) $(ARGS)

benchmarks lint check: $(READY)
	$(BIN)/python -m book._tools $@ $(ARGS)

jupyter: .venv/.jupyter
	$(BIN)/python -m jupyterlab $(JUPYTER_OPTIONS) $(ARGS)

labs: $(READY)
	$(BIN)/python -m book._tools $@ $(if $(CLASS),"$(CLASS)") $(ARGS)

marks: $(READY)
	$(BIN)/python -m book._tools $@ $(if $(FOLDER),"$(FOLDER)") $(ARGS)

install: $(READY)

.venv/.jupyter: $(READY) book/_course/requirements.txt
	$(BIN)/python -m pip install --disable-pip-version-check -r book/_course/requirements.txt
	@touch $@

$(READY): requirements.txt pyproject.toml
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null || { \
	  echo "This needs Python 3.11 or later, but $(PYTHON) is: $$($(PYTHON) --version 2>&1)"; \
	  echo "Name another one, as in: make PYTHON=python3.12 $(MAKECMDGOALS)"; exit 1; } >&2
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info >= (3, 16))' || \
	  echo "This is tested up to Python 3.15. If it fails, see book/setup.md." >&2
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --disable-pip-version-check -r requirements.txt
	$(BIN)/python -m pip install --disable-pip-version-check --no-deps --no-build-isolation -e .
	@touch $@

clean:
	rm -rf _build
