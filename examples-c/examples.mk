# The examples: make build/NAME, build/cpp-NAME, build/fortran-NAME, build/mpi or build/mpi_passage.

all: $(addprefix $(BUILD)/,first loop forces black_box own_sampler own_engine ising)

$(BUILD)/%: examples-c/%.c examples-c/example.h $(LIBRARY)
	$(COMPILE_C) $< $(LIBRARY) -lm -o $@

PLUMED_SOURCES := $(wildcard include/bifurcation/plumed*)

$(BUILD)/plumed_score: examples-c/plumed_score.c examples-c/example.h $(PLUMED_SOURCES) $(LIBRARY)
	$(COMPILE_C) $< $(LIBRARY) -ldl -lm -o $@

CPP_HEADERS := include/bifurcation.hpp include/bifurcation/passage.hpp

$(BUILD)/cpp-%: examples-c/cpp/%.cpp $(CPP_HEADERS) $(LIBRARY)
	$(COMPILE_CXX) -pthread $< $(LIBRARY) -o $@

$(BUILD)/fortran-%: examples-c/fortran/%.f90 $(FORTRAN_MODULE) $(LIBRARY)
	$(COMPILE_FORTRAN) $^ -o $@

MPICC ?= mpicc
COMPILE_MPI = $(COMPILE_C) $(patsubst -I%,-isystem %,$(shell $(MPICC) --showme:compile))
MPI_LIBRARIES = $(LIBRARY) $(shell $(MPICC) --showme:link)
MPI_NEEDS := $(addprefix examples-c/,example.h mpi_bytes.h mpi_repeats.h walk.h) $(LIBRARY)

$(BUILD)/mpi $(BUILD)/mpi_passage: $(BUILD)/%: examples-c/%.c $(MPI_NEEDS)
	$(COMPILE_MPI) $< $(MPI_LIBRARIES) -o $@
