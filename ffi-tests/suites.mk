# What spans the other files' tests: their order side by side, the quick part, and the fixtures.

ifeq ($(MAKECMDGOALS),test-all)
# Cargo would look for make's job server, which only a sub-make may use.
unexport MAKEFLAGS

# What shares a cargo folder takes turns. The first cross build may also install a toolchain.
test-offline: | test-consumers
$(WASM_ARCHIVE): | $(CORTEX_M)/rust-firmware.elf
$(CORTEX_M)/rust-firmware.elf: | $(CORTEX_M)/libbifurcation.a
$(AARCH64)/libbifurcation.a: | $(WASM_ARCHIVE)

# The longest go first, so that no core idles at the end.
TESTS := test-python test-lammps-program test-consumers $(TESTS)
endif

.PHONY: test-quick fixtures

QUICK_RUST := known_answers kernels:: statistics:: asking:: checkpoint_format::a_ passage::fixtures passage::checkpoints

test-quick: WERROR := -Werror
test-quick: test-known-answers test-abi all
	$(CARGO) test --locked --test header
	$(CARGO) test --locked --test suite -- $(QUICK_RUST)
	BUILD=$(abspath $(BUILD)) $(PYTHON) -B -m unittest discover -s ffi-tests/programs -k test_docs -k test_interface

# Each test writes its file, and then checks it.
fixtures: wheel $(BUILD)/bifurcation-lammps
	BMC_REWRITE=1 $(CARGO) test --locked --test suite passage::fixtures
	BMC_REWRITE=1 $(PYTEST) $(PYTHON_TESTS)/test_fixtures.py
	BMC_REWRITE=1 $(TEST_LAMMPS_PROGRAM) -k test_fixtures
