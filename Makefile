PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin

.PHONY: demo test test-slow lint bench models clean

demo: $(VENV)/demo.installed
	$(BIN)/beatline demo $(ARGS)

test: $(VENV)/dev.installed
	$(BIN)/pytest -n auto -m 'not slow' $(ARGS)

test-slow: $(VENV)/dev.installed
	$(BIN)/pytest -n auto -m slow $(ARGS)

lint: $(VENV)/dev.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

bench: $(VENV)/bench.installed
	$(BIN)/python bench/run.py $(ARGS)

# AVX-512 rounds otherwise than AVX2, and training magnifies the last bit. So all keep to AVX2.
models: export OPENBLAS_CORETYPE = Haswell
models: export NPY_DISABLE_CPU_FEATURES = X86_V4 AVX512_ICL AVX512_SPR
models: $(VENV)/train.installed
	$(BIN)/beatline train --out models/beatline_models/trained --force

clean:
	rm -rf $(VENV)

$(BIN)/pip:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "Beatline needs Python 3.11 or later: try make PYTHON=python3.11"; exit 1; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/%.installed: pyproject.toml | $(BIN)/pip
	$(BIN)/pip install --quiet --editable '.[$*]'
	touch $@
