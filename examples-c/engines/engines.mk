# make test-engines: LAMMPS and OpenMM against brute force. See docs/engines.md.

PACKAGES += liblammps-dev libopenmm-dev
TESTS += test-engines

ENGINE_TESTS := test-lammps-forces test-openmm-forces
.PHONY: test-engines $(ENGINE_TESTS)

$(BUILD)/engines/lammps_%: ENGINE_LIBRARY = -llammps
$(BUILD)/engines/openmm_%: ENGINE_LIBRARY = -lOpenMM

$(BUILD)/engines/%: examples-c/engines/%.cpp $(wildcard examples-c/engines/*.hpp) $(LIBRARY)
	@mkdir -p $(@D)
	$(COMPILE_CXX) $< $(LIBRARY) $(ENGINE_LIBRARY) -o $@

test-engines: $(ENGINE_TESTS)

# The arguments are kT, chains, samples, repeats, brute-force paths and the seed.
test-lammps-forces: $(BUILD)/engines/lammps_forces
	$< 0.19 2 1200 14 120000 1

test-openmm-forces: $(BUILD)/engines/openmm_forces
	$< 0.19 2 1200 14 120000 3
