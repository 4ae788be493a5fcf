# `make demo` and `make test` set up all that they need, in .venv and build/.
PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin
export PATH := $(BIN):$(PATH)
# Packages are compiled to bytecode as they are first used, and the tests start Python often.
unexport PYTHONDONTWRITEBYTECODE

PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check --no-compile
BUILD := --quiet --disable-pip-version-check --no-build-isolation --no-deps
# One BLAS thread each, since the tests run on every core.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/python -m pytest -q -n auto --dist worksteal
LIGHT_TESTS := --ignore=tests/layers --ignore=tests/mpi
C_FILES = $(shell find csrc benchmarks examples tests -name '*.[ch]')
STRICT := $(if $(CI),true,false)
SANITIZED := $(abspath build/sanitize/site)
SANITIZE_TESTS ?= tests
NEWEST := $(abspath build/newest/environment)
# What leans most on Python, NumPy, SciPy and JAX, and needs no other package.
NEWEST_TESTS ?= tests/layers tests/differences tests/sensitivity tests/vi tests/api \
    tests/scipy_interface tests/contract/test_boundary.py tests/contract/test_misuse.py \
    tests/release/test_release.py

.PHONY: demo test test-layers test-newest test-mpi test-platforms docs lint sanitize benchmark benchmark-c wheel dist install tools clean

demo: install
	$(BIN)/python -m perpsolve demo

test: tools install
	$(PYTEST) $(LIGHT_TESTS)

# JAX and PyTorch take a gigabyte, so their layers are tested apart.
test-layers: $(VENV)/.layers install
	OMP_NUM_THREADS=1 $(PYTEST) --dist loadfile tests/layers

# The newest Python, NumPy, SciPy and JAX that install together; this needs micromamba.
# The core is not optimised, which shortens its build.
test-newest:
	.ci/newest $(NEWEST)
	PATH=$(NEWEST)/bin:$$PATH $(NEWEST)/bin/python -m pip install $(BUILD) \
	    -Csetup-args=-Doptimization=0 .
	OMP_NUM_THREADS=1 $(NEWEST)/bin/python -m pytest -q -n auto --dist worksteal \
	    -o 'filterwarnings=error::DeprecationWarning:perpsolve.*' $(NEWEST_TESTS)

# Each test starts up to four ranks, so they run one at a time.
test-mpi: $(VENV)/.mpi install
	$(PYTEST) -n 0 tests/mpi

# The C core with Clang, for aarch64 and for Windows.
test-platforms: $(VENV)/.ready
	.ci/platforms

docs: $(VENV)/.docs install
	sphinx-build -q -W --keep-going -b html docs build/docs

lint: tools
	ruff check .
	ruff format --check .
	mypy
	cython-lint $(shell find src -name '*.pyx' -o -name '*.px[di]')
	clang-format --dry-run --Werror $(C_FILES)

# Python itself is not instrumented, so the runtime is preloaded, and its own leaks are not ours.
sanitize: tools
	$(PIP) $(BUILD) --upgrade --target $(SANITIZED) -Cbuild-dir=build/sanitize/objects \
	    -Csetup-args=-Db_sanitize=address,undefined -Csetup-args=-Db_lundef=false \
	    -Csetup-args=-Doptimization=0 -Csetup-args=-Ddebug=true .
	PYTHONPATH=$(SANITIZED) PYTHONMALLOC=malloc \
	    LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so)" \
	    ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1:malloc_context_size=0 \
	    UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1 \
	    $(PYTEST) --capture=sys $(LIGHT_TESTS) -m 'not unsanitized' $(SANITIZE_TESTS)

benchmark: install tools
	$(BIN)/python -m benchmarks.kernels
	$(BIN)/python -m benchmarks.speed

benchmark-c: $(VENV)/.ready
	test -d build/c || meson setup build/c -Dpython=false -Dbenchmarks=true
	ninja -C build/c
	build/c/benchmarks/bare

wheel: $(VENV)/.ready
	rm -rf build/wheel
	$(BIN)/python -m pip wheel $(BUILD) --wheel-dir build/wheel -Cbuild-dir=build/release \
	    -Csetup-args=-Dwerror=$(STRICT) -Csetup-args=-Dbenchmarks=$(STRICT) .

# The sdist holds the last commit, and the wheel the files as they are.
dist: $(VENV)/.dist wheel
	rm -rf dist
	$(BIN)/python -m build --quiet --sdist --no-isolation --outdir dist
	auditwheel repair --wheel-dir dist build/wheel/*.whl
	$(BIN)/python .ci/check-install

install: wheel
	$(PIP) --no-deps --force-reinstall build/wheel/*.whl

tools: $(VENV)/.tools

requirements = $(BIN)/python -c "import tomllib; \
    file = tomllib.load(open('pyproject.toml', 'rb')); project = file['project']; \
    extras = project['optional-dependencies']; print(*$(1), sep='\n')"

# The list stays as the target, once it is installed.
define install_listed
$(call requirements,$(1)) > $@.txt
$(PIP) -r $@.txt $(2)
mv $@.txt $@
endef

$(VENV)/.ready: pyproject.toml
	$(PYTHON) -m venv $(VENV)
	$(call install_listed,file['build-system']['requires'] + project['dependencies'],ninja)

$(VENV)/.tools: $(VENV)/.ready
	$(call install_listed,extras['test'] + extras['lint'])

$(VENV)/.layers: $(VENV)/.tools
	$(call install_listed,extras['test-layers'])

$(VENV)/.mpi: $(VENV)/.tools
	$(call install_listed,extras['test-mpi'])

$(VENV)/.dist: $(VENV)/.ready
	$(call install_listed,extras['dist'])

$(VENV)/.docs: $(VENV)/.tools docs/requirements.txt
	$(PIP) -r docs/requirements.txt
	touch $@

clean:
	rm -rf build dist $(VENV)
