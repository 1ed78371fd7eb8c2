# The library as C, C++ and Fortran hosts meet it.

PACKAGES += binutils cmake g++ gfortran git pkg-config python3 valgrind
HOST_TESTS := test-known-answers test-cpp test-fortran test-guest test-abi test-release test-consumers test-offline
TESTS += $(HOST_TESTS)
.PHONY: pin-abi test-hosts $(HOST_TESTS)

test-hosts: $(HOST_TESTS)

HOSTS := $(BUILD)/hosts
MEMCHECK := valgrind --quiet --error-exitcode=1 --leak-check=full
MATCHES_KNOWN_ANSWERS := diff tests/known_answers.txt -
TOUR := ffi-tests/guest/tour.c ffi-tests/guest/tour.h
PASSAGE_TOUR := ffi-tests/guest/passage_tour.c ffi-tests/guest/tour.h ffi-tests/guest/well_walk.h examples-c/walk.h
KNOWN_ANSWERS := ffi-tests/known_answers_main.c ffi-tests/known_answers.c ffi-tests/known_answers.h

$(HOSTS):
	mkdir -p $@

# C++

$(HOSTS)/cpp-%: ffi-tests/cpp/%.cpp ffi-tests/cpp/checks.hpp $(CPP_HEADERS) $(LIBRARY) | $(HOSTS)
	$(COMPILE_CXX) -Wconversion $< $(LIBRARY) -o $@

test-cpp: $(HOSTS)/cpp-wrapper $(HOSTS)/cpp-passage
	$(MEMCHECK) $(HOSTS)/cpp-wrapper
	$(MEMCHECK) $(HOSTS)/cpp-passage
	$(HOSTS)/cpp-passage inertial

# Fortran

$(HOSTS)/checks.o: ffi-tests/fortran/checks.f90 $(FORTRAN_MODULE)
	$(COMPILE_FORTRAN) -c $< -o $@

$(HOSTS)/fortran-%: ffi-tests/fortran/%.f90 $(HOSTS)/checks.o $(FORTRAN_MODULE) $(LIBRARY) | $(HOSTS)
	$(COMPILE_FORTRAN) $^ -o $@

UNWRAPPED := $(HOSTS)/unwrapped

$(UNWRAPPED)/bifurcation.f90: ffi-tests/fortran/no_friendly_layer.f90 include/bifurcation.h $(wildcard tools/*.py)
	@mkdir -p $(@D)
	$(GENERATE_FORTRAN) $< >$@

$(UNWRAPPED)/program: $(UNWRAPPED)/bifurcation.f90 ffi-tests/fortran/unwrapped.f90 $(LIBRARY)
	$(patsubst -J%,-J$(@D),$(COMPILE_FORTRAN)) $^ -o $@

# Valgrind does not trap, so the module's tests also run without it.
test-fortran: $(HOSTS)/fortran-module $(HOSTS)/fortran-passage $(HOSTS)/fortran-wells $(UNWRAPPED)/program
	$(GENERATE_FORTRAN) $(FRIENDLY_FORTRAN) | diff include/bifurcation.f90 - || \
		{ echo 'the Fortran module has drifted: run `make header`' && false; }
	$(UNWRAPPED)/program
	$(HOSTS)/fortran-module
	$(MEMCHECK) $(HOSTS)/fortran-module
	! $(HOSTS)/fortran-module unchecked 2>$(HOSTS)/stopped.txt
	grep -q '^bifurcation: keep = 2' $(HOSTS)/stopped.txt
	$(HOSTS)/fortran-passage features
	$(MEMCHECK) $(HOSTS)/fortran-passage
	$(HOSTS)/fortran-wells

# The same bits from every language, and from C at every SIMD level that the processor has.

$(HOSTS)/c-known_answers: $(KNOWN_ANSWERS) $(LIBRARY) | $(HOSTS)
	$(COMPILE_C) $(filter-out %.h,$^) -o $@

test-known-answers: $(addsuffix -known_answers,$(addprefix $(HOSTS)/,c cpp fortran)) $(HOSTS)/simd_levels
	levels=$$($(HOSTS)/simd_levels) && for level in $$levels; do \
		echo "SIMD level $$level" && $< $$level | $(MATCHES_KNOWN_ANSWERS) || exit; \
	done
	$(HOSTS)/cpp-known_answers | $(MATCHES_KNOWN_ANSWERS)
	$(HOSTS)/fortran-known_answers | $(MATCHES_KNOWN_ANSWERS)

# A good guest

$(HOSTS)/tour.o: $(TOUR) include/bifurcation.h | $(HOSTS)
	$(COMPILE_C) -g -c $< -o $@

$(HOSTS)/passage_tour.o: $(PASSAGE_TOUR) include/bifurcation.h | $(HOSTS)
	$(COMPILE_C) -g -c $< -o $@

$(HOSTS)/%: ffi-tests/guest/%.c $(HOSTS)/tour.o $(HOSTS)/passage_tour.o $(LIBRARY)
	$(COMPILE_C) -pthread -fPIE -pie $^ -lm -o $@

$(HOSTS)/libneighbour.a: ffi-tests/guest/neighbour.rs | $(HOSTS)
	$(or $(RUSTC),rustc) --edition 2024 --crate-type staticlib -O $< -o $@

NEIGHBOURS := ffi-tests/guest/neighbour_main.c $(HOSTS)/tour.o

$(HOSTS)/neighbour-first: $(NEIGHBOURS) $(HOSTS)/libneighbour.a $(LIBRARY)
	$(COMPILE_C) $^ -lm -o $@

$(HOSTS)/neighbour-last: $(NEIGHBOURS) $(LIBRARY) $(HOSTS)/libneighbour.a
	$(COMPILE_C) $^ -lm -o $@

GUESTS := $(addprefix $(HOSTS)/,own_libm float_environment small_stack neighbour-first neighbour-last)

test-guest: $(HOSTS)/tour_main $(HOSTS)/passage_arguments $(GUESTS)
	$(MEMCHECK) $(HOSTS)/tour_main
	$(MEMCHECK) $(HOSTS)/passage_arguments
	for guest in $(GUESTS); do echo $$guest && $$guest || exit; done

# The binary interface. It may grow, and then `make pin-abi` records that. It may never lose or change
# anything that the frozen header has, save the size of a struct that grows.

ABI := ffi-tests/abi
ABI_PYTHON = PYTHONPATH=tools CC="$(CC)" FC="$(FC)" $(PYTHON) -B
DESCRIBE_FORTRAN = $(ABI_PYTHON) $(ABI)/describe_fortran.py $(FRIENDLY_FORTRAN)

pin-abi:
	$(ABI_PYTHON) $(ABI)/describe.py include/bifurcation.h >$(ABI)/pinned.txt
	$(DESCRIBE_FORTRAN) >$(ABI)/pinned-fortran.txt

$(HOSTS)/tour-v1: ffi-tests/guest/tour_main.c $(TOUR) $(ABI)/v1/bifurcation.h $(LIBRARY) | $(HOSTS)
	$(CC) -I$(ABI)/v1 $(CFLAGS) $(filter %.c,$^) -L$(BUILD) -lbifurcation -o $@

test-abi: $(HOSTS)/tour-v1 $(HOSTS)/tour_main
	$(ABI_PYTHON) $(ABI)/describe.py include/bifurcation.h | diff $(ABI)/pinned.txt -
	$(DESCRIBE_FORTRAN) | diff $(ABI)/pinned-fortran.txt -
	$(ABI_PYTHON) $(ABI)/describe.py $(ABI)/v1/bifurcation.h >$(HOSTS)/v1.txt
	! grep -v '^growing struct' $(HOSTS)/v1.txt | grep -vxFf $(ABI)/pinned.txt
	$(ABI)/symbols.sh $(BUILD) $(ABI)/pinned.txt
	$(HOSTS)/tour_main >$(HOSTS)/tour.txt
	LD_LIBRARY_PATH=$(BUILD) $(HOSTS)/tour-v1 | diff $(HOSTS)/tour.txt -
	$(ABI_PYTHON) $(ABI)/in_step.py include $(LIBRARY)

# The programs of the first release, in all four languages, are still these very files. To change one, keep a copy
# of it here first. Each example fails unless its result is reliable.
RELEASED := $(addprefix $(BUILD)/,first loop forces black_box own_sampler cpp-forces fortran-loop)

test-release: $(RELEASED)
	sha256sum --quiet --check $(ABI)/v1/programs.sha256
	for program in $^; do $$program >$(BUILD)/released.txt && grep '^p = ' $(BUILD)/released.txt || exit; done
	CARGO="$(CARGO)" CC="$(CC)" CXX="$(CXX)" FC="$(FC)" ffi-tests/consumers/released.sh $(BUILD)

# It installs from the build folder, where nothing may then be under way.
test-consumers: all
	CARGO="$(CARGO)" CC="$(CC)" CXX="$(CXX)" FC="$(FC)" ffi-tests/consumers/test.sh $(BUILD)

test-offline: $(LIBRARY)
	CARGO="$(CARGO)" CC="$(CC)" ffi-tests/consumers/offline.sh $(BUILD)
