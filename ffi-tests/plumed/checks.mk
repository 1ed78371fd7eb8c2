# A PLUMED input as the score of a C, C++ or Fortran host.

PACKAGES += cmake g++ gfortran util-linux
TESTS += test-plumed
.PHONY: test-plumed

# Put before a command that needs PLUMED's kernel.
WITH_PLUMED = tools/with-plumed.sh $(abspath $(BUILD))/plumed
PLUMED_HOSTS := $(BUILD)/plumed-hosts

$(PLUMED_HOSTS):
	mkdir -p $@

$(PLUMED_HOSTS)/cpp: ffi-tests/plumed/score.cpp ffi-tests/cpp/checks.hpp $(CPP_HEADERS) $(PLUMED_SOURCES) $(LIBRARY) | $(PLUMED_HOSTS)
	$(COMPILE_CXX) -Wconversion $< $(LIBRARY) -ldl -o $@

$(PLUMED_HOSTS)/plumed.o: $(PLUMED_SOURCES) include/bifurcation.h | $(PLUMED_HOSTS)
	$(COMPILE_C) -c include/bifurcation/plumed.c -o $@

$(PLUMED_HOSTS)/fortran: include/bifurcation/plumed.f90 ffi-tests/plumed/score.f90 $(PLUMED_HOSTS)/plumed.o \
		$(HOSTS)/checks.o $(FORTRAN_MODULE) $(LIBRARY)
	$(COMPILE_FORTRAN) $^ -ldl -o $@

$(PLUMED_HOSTS)/installed/from_c: ffi-tests/plumed/CMakeLists.txt $(PLUMED_SOURCES) $(wildcard tools/package/*) $(LIBRARY)
	rm -rf $(@D) && mkdir -p $(@D)/library && cp $(LIBRARY) $(@D)/library
	PREFIX=$(@D)/prefix LIBDIR= INCLUDEDIR= DESTDIR= tools/install.sh $(@D)/library
	cmake -S ffi-tests/plumed -B $(@D) -DCMAKE_PREFIX_PATH=$(abspath $(@D))/prefix >/dev/null
	MAKEFLAGS= cmake --build $(@D) >/dev/null

test-plumed: $(addprefix $(PLUMED_HOSTS)/,cpp fortran installed/from_c) $(BUILD)/plumed_score
	$(WITH_PLUMED) ffi-tests/plumed/run.sh $(abspath $(PLUMED_HOSTS))
