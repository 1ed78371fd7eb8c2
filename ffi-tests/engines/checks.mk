# The adapters and bifurcation-lammps, as part of make test-engines.

PACKAGES += lammps-examples libfmt-dev libopenmpi-dev openmpi-bin pkg-config

ADAPTER_TESTS := test-lammps-adapter test-openmm-adapter test-openmm-setups test-lammps-program
.PHONY: $(ADAPTER_TESTS) test-lammps-sampler
test-engines: $(ADAPTER_TESTS)

# The name under which the test of LAMMPS's own dynamics was released.
test-lammps-sampler: test-lammps-adapter

# One process needs neither Open MPI's daemon nor its network transports.
ONE_PROCESS := OMPI_MCA_ess_singleton_isolated=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self

$(BUILD)/adapters/lammps: ENGINE_LIBRARY = -llammps
# LAMMPS's C++ headers include MPI's.
$(BUILD)/adapters/lammps: private CXX = $(or $(MPICXX),mpicxx) -DOMPI_SKIP_MPICXX -DMPICH_SKIP_MPICXX
$(BUILD)/adapters/lammps: $(wildcard ffi-tests/engines/lammps_*.hpp)
$(BUILD)/adapters/openmm $(BUILD)/adapters/openmm_setups: ENGINE_LIBRARY = -lOpenMM

# The engine does the work, so optimising would only slow the build.
$(BUILD)/adapters/%: ffi-tests/engines/%.cpp ffi-tests/engines/checks.hpp $(wildcard include/bifurcation/*) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE_CXX) -O0 $< $(LIBRARY) $(ENGINE_LIBRARY) -o $@

# The arguments are the events of brute force, and the error of each rate.
test-lammps-adapter: $(BUILD)/adapters/lammps
	cd $(<D) && $(ONE_PROCESS) ./lammps $(abspath examples-c/engines/cluster.in) 200 0.12

test-openmm-adapter: $(BUILD)/adapters/openmm
	$< 300 0.1

.PHONY: openmm-setups openmm-brute-force
OPENMM_SETUPS := ffi-tests/engines/openmm_setups.txt
$(BUILD)/adapters/openmm_setups: ffi-tests/engines/openmm_setups.hpp

test-openmm-setups: $(BUILD)/adapters/openmm_setups
	$< $(OPENMM_SETUPS) starred 0.12

# Every rate of the list, from both adapters.
openmm-setups: $(BUILD)/adapters/openmm_setups wheel
	$< $(OPENMM_SETUPS) all 0.06
	OPENMM_SETUPS_ERROR=0.06 $(PYTEST) -s $(PYTHON_TESTS)/test_openmm_setups.py -k rate_is

openmm-brute-force: $(BUILD)/adapters/openmm_setups
	$< $(OPENMM_SETUPS) brute

TEST_LAMMPS_PROGRAM = PROGRAM=$(abspath $(BUILD))/bifurcation-lammps $(PYTHON) -B -m unittest discover -s ffi-tests/engines

test-lammps-program: $(BUILD)/bifurcation-lammps $(BUILD)/disk_calls.so
	$(WITH_PLUMED) env $(TEST_LAMMPS_PROGRAM)

# Not among the tests, since the scripts' own runs take a quarter of an hour.
.PHONY: lammps-own-examples
lammps-own-examples: $(BUILD)/bifurcation-lammps
	PROGRAM=$(abspath $<) $(PYTHON) -B ffi-tests/engines/own_examples.py

# Nor this, which takes a minute.
.PHONY: lammps-splitting
lammps-splitting: $(BUILD)/adapters/lammps
	cd $(<D) && $(ONE_PROCESS) ./lammps 200 0.12
