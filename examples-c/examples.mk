# The examples: make build/NAME, build/cpp-NAME, build/fortran-NAME or build/mpi.

all: $(addprefix $(BUILD)/,first loop forces black_box own_sampler)

$(BUILD)/%: examples-c/%.c examples-c/example.h $(LIBRARY)
	$(COMPILE_C) $< $(LIBRARY) -lm -o $@

$(BUILD)/cpp-%: examples-c/cpp/%.cpp include/bifurcation.hpp $(LIBRARY)
	$(COMPILE_CXX) $< $(LIBRARY) -o $@

$(BUILD)/fortran-%: examples-c/fortran/%.f90 $(FORTRAN_MODULE) $(LIBRARY)
	$(COMPILE_FORTRAN) $^ -o $@

MPICC ?= mpicc
COMPILE_MPI = $(COMPILE_C) $(patsubst -I%,-isystem %,$(shell $(MPICC) --showme:compile))
MPI_LIBRARIES = $(LIBRARY) $(shell $(MPICC) --showme:link)
MPI_NEEDS := examples-c/example.h examples-c/mpi_bytes.h $(LIBRARY)

$(BUILD)/mpi: examples-c/mpi.c $(MPI_NEEDS)
	$(COMPILE_MPI) $< $(MPI_LIBRARIES) -o $@
