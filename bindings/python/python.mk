# The Python package: see docs/python.md. Everything here runs on a wheel that is installed in a venv.

PACKAGES += python3-venv
TESTS += test-python
.PHONY: wheel test-python pin-python calibrate-ase calibrate-states bench-python

VENV := $(BUILD)/python/venv
PIP := $(VENV)/bin/pip --quiet --disable-pip-version-check
WHEEL_SOURCES := pyproject.toml $(shell find src bindings/python/src -name '*.rs') Cargo.toml \
	$(wildcard bindings/python/Cargo.* bindings/python/package/bifurcation/*.py*)

$(VENV)/ready: bindings/python/tests/requirements.txt
	python3 -m venv $(VENV)
	$(PIP) install --no-compile --requirement $<
	touch $@

$(VENV)/installed: $(VENV)/ready $(WHEEL_SOURCES)
	rm -rf $(BUILD)/python/wheels
	PATH="$(abspath $(VENV))/bin:$$PATH" CARGO_TARGET_DIR="$(CURDIR)/target/python" \
		$(PIP) wheel --no-build-isolation --no-deps --wheel-dir $(BUILD)/python/wheels .
	$(PIP) install --force-reinstall --no-deps $(BUILD)/python/wheels/*.whl
	touch $@

wheel: $(VENV)/installed

PYTEST = OPENBLAS_NUM_THREADS=1 $(VENV)/bin/pytest --quiet -o cache_dir=$(abspath $(BUILD))/python/cache
PYTHON_TESTS := bindings/python/tests

test-python: wheel
	$(WITH_PLUMED) env $(PYTEST) -rs $(PYTHON_TESTS) $(PYTEST_FLAGS)

pin-python: wheel
	BMC_REWRITE=1 $(PYTEST) $(PYTHON_TESTS)/test_interface.py

calibrate-ase: wheel
	OPENBLAS_NUM_THREADS=1 $(VENV)/bin/python $(PYTHON_TESTS)/ase_calibration.py

calibrate: calibrate-states
calibrate-states: wheel
	OPENBLAS_NUM_THREADS=1 $(VENV)/bin/python $(PYTHON_TESTS)/seven_atoms_calibration.py

bench-python: wheel
	$(VENV)/bin/python bindings/python/benchmark.py
