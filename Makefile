# Python 3.11 comes first because TLTk builds on it alone.
PYTHON ?= $(shell for p in python3.11 python3.12 python3.13 python3; do \
	$$p -c 'import sys, ensurepip; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$p && break; done)
VENV ?= .venv
BIN := $(VENV)/bin
PIP ?= $(BIN)/pip
INSTALL = $(PIP) install --quiet --disable-pip-version-check --no-compile -c constraints.txt
EXTRAS := dask,dev,docs,fmu,gpytorch,mdf,pandas,rtamt,staliro,tables
OUTSIDE ?= .venv-outside
LOWEST ?= .venv-lowest
TESTS ?= -n 2
OUT := results/f16-$(shell date +%Y%m%d-%H%M%S)

# Installing skips the bytecode, most of which is never used, so Python must be free to write it.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test quick test-arithmetic test-lowest test-outside lint docs tltk

run: $(VENV)/core
	$(BIN)/sbtg run f16 --set altitude=2300 --budget 5000 --out $(OUT)
	$(BIN)/sbtg report $(OUT)

test: lint docs
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 --ignore tests/outside
	bash .ci/wheel $(BIN)/python

# For everyday work: the lint, and all tests but the slow ones.
quick: lint
	OMP_NUM_THREADS=1 $(BIN)/pytest -q -n 2 -x -m 'not slow' --ignore tests/outside

# The tests again, rounding as other x86 processors would.
test-arithmetic:
	NPY_DISABLE_CPU_FEATURES='X86_V3 X86_V4 AVX512_ICL AVX512_SPR' $(MAKE) test
	NUMBA_CPU_NAME=generic $(MAKE) test
	OPENBLAS_CORETYPE=Nehalem $(MAKE) test
	GLIBC_TUNABLES=glibc.cpu.hwcaps=-FMA,-FMA4,-AVX2,-AVX512F $(MAKE) test

# The tests again, in an environment of their own, on the lowest versions that pyproject.toml allows.
test-lowest: $(LOWEST)/ready
	OMP_NUM_THREADS=1 $(LOWEST)/bin/pytest -q $(TESTS)

# The examples, adapters and benchmark on other people's simulators, which are too large for `make test`.
test-outside: $(OUTSIDE)/ready
	OMP_NUM_THREADS=1 SBTG_OUTSIDE=required $(OUTSIDE)/bin/pytest -q -n 2 tests/outside
	$(OUTSIDE)/bin/pytest -q tests/test_reference.py tests/promises/test_surface.py -k 'Scenario or scenic'

lint: $(VENV)/extras
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# The manual and the reference as a site: open site/index.html. A broken link or anchor fails.
docs: $(VENV)/extras
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

# TLTk's generated C++ calls functions that Python 3.11 changed; these macros step round them.
tltk:
	CPPFLAGS='-DPYSTON_VERSION -DPyFrame_SetLineNumber(f,l)= -DPyCode_New(a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,...)=TLTK##__VA_OPT__(1(a,b,c,d,e,f,g,h,i,j,k,l,m,n,o,__VA_ARGS__)) -DTLTK=PyCode_NewEmpty(__FILE__,__func__,0)' \
	$(INSTALL) "tltk-mtl; python_version < '3.12'"

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "sbtg needs Python 3.11 to 3.13 with venv: make PYTHON=..."; exit 2; }
	$(PYTHON) -m venv $(VENV)

$(VENV)/core: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e .
	@touch $@

$(VENV)/extras: pyproject.toml constraints.txt | $(BIN)/pip
	$(INSTALL) -e '.[$(EXTRAS)]'
	$(MAKE) tltk
	@touch $@ $(VENV)/core

$(LOWEST)/ready: pyproject.toml
	$(PYTHON) -m venv --clear $(LOWEST)
	$(LOWEST)/bin/pip install --quiet --disable-pip-version-check uv
	$(LOWEST)/bin/uv pip install --quiet --python $(LOWEST)/bin/python --resolution lowest-direct -e '.[$(EXTRAS)]'
	$(MAKE) tltk INSTALL='$(LOWEST)/bin/pip install --quiet --disable-pip-version-check'
	@touch $@

$(OUTSIDE)/ready: pyproject.toml .ci/outside.txt
	$(PYTHON) -m venv --clear $(OUTSIDE)
	$(OUTSIDE)/bin/pip install --quiet --disable-pip-version-check --no-compile -c .ci/outside.txt \
	    -e '.[scenic]' highway-env hypothesis jsbsim mujoco pybamm pytest pytest-xdist verifai \
	    cantera commonroad-vehicle-models optuna wntr 'setuptools<80'
	$(OUTSIDE)/bin/pip install --quiet --disable-pip-version-check --no-compile -c .ci/outside.txt \
	    --no-deps gym simglucose
	@touch $@
