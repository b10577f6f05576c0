# Each target sets up all that it needs in .venv. It takes Python 3.11+ and gcc or clang.
PYTHON ?= python3
BIN := .venv/bin
NATIVE := setup.py mcx/include/mcx.h $(shell find csrc -type f -not -name '*.pyc')

.PHONY: demo test docs lint bench wheel sanitize emulate windows macos build clean

demo: build
	$(BIN)/python -m mcx demo

test: build .venv/test.done
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -n auto --maxprocesses 4

docs: build .venv/docs.done
	OPENBLAS_NUM_THREADS=1 $(BIN)/python -m sphinx --fail-on-warning --fresh-env --quiet --doctree-dir build/doctrees docs build/site
	@echo "Open build/site/index.html"

lint: .venv/lint.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	@PATH="$(abspath $(BIN)):$$PATH" cython-lint $(shell find csrc mcx examples -name '*.pyx' -o -name '*.pxd')
	$(BIN)/mypy

bench: build .venv/bench.done
	$(BIN)/python -m mcx bench
	$(BIN)/python -m mcx accuracy

wheel:
	PYTHON=$(PYTHON) .ci/wheel

sanitize: .venv/test.done
	.ci/sanitize

emulate: build .venv/test.done
	.ci/emulate

windows: .venv/tools.done
	.ci/windows

macos: .venv/tools.done
	.ci/macos

build: .venv/build.done

clean:
	rm -rf .venv build dist mcx.egg-info mcx/_native/*.so mcx/_native/*/*.so

# The requirements under the given keys of pyproject.toml.
install = $(BIN)/python -c "import tomllib; print(*tomllib.load(open('pyproject.toml', 'rb'))$(1), sep='\n')" \
	> $@.txt && $(BIN)/python -m pip install --quiet --no-compile -r $@.txt && touch $@

.venv/tools.done: pyproject.toml
	@$(PYTHON) -c "import sys; sys.exit(sys.version_info < (3, 11) and 'mcx needs Python 3.11+: try make PYTHON=python3.11')"
	$(PYTHON) -m venv .venv
	@echo "Installing the build tools"
	@$(call install,['build-system']['requires'])

.venv/build.done: .venv/tools.done $(NATIVE)
ifdef WHEEL  # take the compiled modules, and the entry point for numba, from a wheel of this checkout
	$(BIN)/python -m pip install --quiet --no-compile --force-reinstall --no-deps $(WHEEL)
	(cd .venv/lib/python*/site-packages && find mcx -name '*.so' | tar -cf - -T -) | tar -xf -
	@$(call install,['project']['dependencies'])
else
	@echo "Compiling mcx, which takes a few minutes"
	$(BIN)/python -m pip install --quiet --no-build-isolation --editable .
endif
	@touch $@

.venv/%.done: .venv/tools.done
	@echo "Installing the $* extra"
	@$(call install,['project']['optional-dependencies']['$*'])
