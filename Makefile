# make run        build, and estimate the paper's 5.9e-22
# make test       install the Debian packages that are missing, and run every test
# make test-quick a part of the tests, for everyday changes
# make install    install under PREFIX
# make dist       a source archive that builds with no network
# make lint       formatters and linters
# make header     rewrite include/bifurcation.h from src/ffi, and the Fortran module from that
# make fixtures   rewrite the checkpoints in tests/fixtures/current
# make bench, make calibrate, make paper: the measurements in docs/

BUILD := build
CARGO ?= cargo
# Debian's own Python is the one that sees Debian's matplotlib.
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
CFLAGS ?= -O2
CXXFLAGS ?= -O2
FFLAGS ?= -O2
ifeq ($(origin FC),default)
FC := gfortran
endif

# The tests build with WERROR=-Werror. A user's newer compiler must not stop `make run`.
WERROR :=
WARNINGS = -Wall -Wextra -pedantic $(WERROR)
COMPILE_C = $(CC) -std=c11 $(WARNINGS) -Wshadow -Wconversion -Wno-unknown-pragmas -ffp-contract=off -Iinclude $(CFLAGS)
COMPILE_CXX = $(CXX) -std=c++17 $(WARNINGS) -Wshadow -ffp-contract=off -Iinclude $(CXXFLAGS)
# Every Fortran program traps floating-point exceptions and checks its bounds.
COMPILE_FORTRAN = $(FC) -std=f2008 $(WARNINGS) -ffp-contract=off -ffpe-trap=invalid,zero,overflow \
	-fcheck=bounds,pointer,recursion -J$(dir $(FORTRAN_MODULE)) $(FFLAGS)

LIBRARY := $(BUILD)/libbifurcation.a
FORTRAN_MODULE := $(BUILD)/hosts/module.o
SOURCES := $(shell find src -name '*.rs') Cargo.toml Cargo.lock include/bifurcation.h tools/build-library.sh

# Each included file adds the Debian packages that it needs, and its test targets.
PACKAGES := build-essential python3
TESTS := test-rust

.PHONY: all install dist run test test-all test-rust packages lint header clean
.DELETE_ON_ERROR:

all: $(LIBRARY)

# The environment, or a make that calls this one, may hold the recipe's variables for reasons of its own. So they
# count only on the command line, and TARGET only if it looks like a Rust target.
typed = $(if $(filter command,$(origin $1)),$($1))

$(LIBRARY): $(SOURCES)
	TARGET="$(if $(word 3,$(subst -, ,$(TARGET))),$(call typed,TARGET))" CROSS="$(call typed,CROSS)" \
		PROFILE="$(call typed,PROFILE)" CARGO_FLAGS="$(call typed,CARGO_FLAGS)" CARGO="$(CARGO)" CC="$(CC)" \
		tools/build-library.sh $(BUILD)

$(FORTRAN_MODULE): include/bifurcation.f90
	@mkdir -p $(@D)
	$(COMPILE_FORTRAN) -c $< -o $@

install: $(LIBRARY)
	PREFIX="$(PREFIX)" LIBDIR="$(LIBDIR)" INCLUDEDIR="$(INCLUDEDIR)" BINDIR="$(BINDIR)" DESTDIR="$(DESTDIR)" \
		tools/install.sh $(BUILD)

dist:
	CARGO="$(CARGO)" tools/source-archive.sh $(BUILD)

# The exact values are those of the discretised chain, by quadrature.
run: $(BUILD)/transition
	@$(BUILD)/transition --rate --exact 5.924248e-22 --exact-rate 1.752776e-22

include programs/programs.mk examples-c/examples.mk examples-c/engines/engines.mk examples-c/embedded/embedded.mk
include programs/lammps/lammps.mk examples-c/engines/lammps.mk
include examples-c/engines/vacancy/vacancy.mk examples-c/alanine/alanine.mk benches/measurements.mk
# The packaged crate comes without these.
-include ffi-tests/hosts.mk ffi-tests/programs.mk ffi-tests/engines/checks.mk ffi-tests/embedded/checks.mk
-include ffi-tests/plumed/checks.mk bindings/python/python.mk ffi-tests/suites.mk

packages:
	@tools/require-packages.sh $(sort $(PACKAGES))

# Each target's output is held back until it has ended.
JOBS ?= $(shell getconf _NPROCESSORS_ONLN)
test: packages
	@$(MAKE) --no-print-directory --jobs=$(JOBS) --output-sync=target WERROR=-Werror test-all

test-all: $(TESTS)
	@echo "All tests passed."

test-rust:
	$(CARGO) test --locked

GENERATE_FORTRAN = $(PYTHON) -B tools/generate_fortran.py include/bifurcation.h
FRIENDLY_FORTRAN := bindings/fortran/friendly.f90 bindings/fortran/passage.f90

# Reading the source needs no optimised build of it.
header:
	BMC_REWRITE=1 $(CARGO) test --locked --test header --config profile.test.package.bifurcation.opt-level=0
	module=$$($(GENERATE_FORTRAN) $(FRIENDLY_FORTRAN)) && printf '%s\n' "$$module" >include/bifurcation.f90

lint:
	tools/lint.sh

clean:
	rm -rf $(BUILD) target
