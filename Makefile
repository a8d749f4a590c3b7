PYTHON ?= python3
BIN := .venv/bin
PIP := $(BIN)/pip install --constraint constraints.txt
# Each test process keeps to one thread, so that they do not compete for the cores.
PYTEST := PATH="$(CURDIR)/$(BIN):$$PATH" OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 \
	pytest --numprocesses auto --maxprocesses 4 --dist worksteal

.PHONY: demo test test-slow lint docs check-wheel test-lowest check-tracers check-libraries speed

.venv/.installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(PIP) --editable ".[train,cluster,dev]"
	touch $@

# Train PPO on beam pairs, rank it on ray-traced routes that it has not seen, and film one of them.
# Then rank the shipped agent for beam selection against the paper's protocols.
demo: .venv/.installed
	$(BIN)/mmw-gym train --config agents/recipes/demo.toml --scenario atrium --out runs/demo --overwrite
	$(BIN)/mmw-gym evaluate runs/demo ppo-pairs pairs-map pairs-round-robin --scenario street-routes --pairs
	$(BIN)/mmw-gym render pairs-round-robin runs/demo --scenario street-routes --pairs --out runs/demo/pairs.gif
	$(BIN)/mmw-gym evaluate ppo cbs d-jpbs c-jpbs belief-greedy --scenario street-canyon

test: .venv/.installed
	$(PYTEST) --nbmake tests notebooks

test-slow: .venv/.installed
	$(PYTEST) -m slow tests

lint: .venv/.installed
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Apart from the rest, so that `make demo` does not wait for it.
.venv/.docs: .venv/.installed
	$(PIP) --editable ".[docs]"
	touch $@

# Build the manual into build/site. Any warning fails, and so does a broken link or anchor.
docs: .venv/.docs
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build

# Build the sdist and the wheel, and use the wheel from a read-only install without torch.
check-wheel: .venv/.installed
	$(BIN)/python scripts/check_install.py wheel

# The core's tests, on the lowest versions that pyproject.toml allows.
test-lowest: .venv/.installed
	$(BIN)/python scripts/check_install.py lowest

# DeepMIMO caps NumPy, so the tracers get an environment of their own. Sionna RT needs LLVM 19.
.venv-tracers/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-tracers
	.venv-tracers/bin/pip install --editable . sionna-rt==2.2.0 "deepmimo[aodt]==4.0.5"
	touch $@

check-tracers: .venv-tracers/.installed
	.venv-tracers/bin/python scripts/check_tracers.py

# TorchRL and Minari, for real. Their own environment keeps their dependencies out of ours.
.venv-libraries/.installed: pyproject.toml
	$(PYTHON) -m venv .venv-libraries
	.venv-libraries/bin/pip install --editable . $(shell grep '^torch==' constraints.txt) torchrl "minari[create,hdf5]"
	touch $@

check-libraries: .venv-libraries/.installed
	.venv-libraries/bin/python scripts/check_libraries.py

speed: .venv/.installed
	$(PIP) mobile-env==2.1.0
	$(BIN)/python benchmarks/speed.py
	$(BIN)/python benchmarks/pairs_speed.py
	$(BIN)/python benchmarks/routes.py
