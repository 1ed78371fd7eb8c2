# The example programs and the docs, tested from outside.

PACKAGES += libopenmpi-dev openmpi-bin python3-matplotlib python3-numpy
TESTS += test-programs

# As if each checkpoint were too large for one message.
$(BUILD)/%-in-pieces: examples-c/%.c $(MPI_NEEDS)
	$(COMPILE_MPI) -DLARGEST_PIECE=1001 $< $(MPI_LIBRARIES) -o $@

# To preload.
$(BUILD)/%.so: ffi-tests/programs/%.c
	@mkdir -p $(@D)
	$(COMPILE_C) -shared -fPIC $< -ldl -o $@

.PHONY: test-programs
test-programs: all $(addprefix $(BUILD)/,mpi mpi-in-pieces disk_calls.so failing_lammps.so) \
		$(addprefix $(BUILD)/,mpi_passage mpi_passage-in-pieces cpp-threads fortran-queues) \
		$(BUILD)/engines/lammps_forces
	BUILD=$(abspath $(BUILD)) $(PYTHON) -m unittest discover -s ffi-tests/programs
