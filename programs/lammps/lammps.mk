# bifurcation-lammps, where LAMMPS is found. See docs/lammps.md.

LAMMPS_RECIPE = CC="$(CC)" MPICXX="$(MPICXX)" LAMMPS_FLAGS="$(LAMMPS_FLAGS)" programs/lammps/build.sh

ifeq ($(call typed,CROSS)$(word 3,$(subst -, ,$(call typed,TARGET)))$(shell $(LAMMPS_RECIPE) || echo missing),)
all install: $(BUILD)/bifurcation-lammps
endif

$(BUILD)/bifurcation-lammps: $(wildcard programs/lammps/* programs/common/* include/*.hpp include/bifurcation/*) $(LIBRARY)
	WARNINGS="$(WARNINGS) -Wshadow" CFLAGS="$(CFLAGS)" CXXFLAGS="$(CXXFLAGS)" $(LAMMPS_RECIPE) $(BUILD)
