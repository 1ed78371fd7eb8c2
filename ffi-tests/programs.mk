# The example programs and the docs, tested from outside.

PACKAGES += libopenmpi-dev openmpi-bin python3-matplotlib python3-numpy
TESTS += test-programs

.PHONY: test-programs
test-programs: all $(BUILD)/mpi
	BUILD=$(abspath $(BUILD)) $(PYTHON) -m unittest discover -s ffi-tests/programs
