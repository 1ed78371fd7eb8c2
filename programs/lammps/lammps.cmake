# bifurcation-lammps, where LAMMPS is found. See docs/lammps.md.
set(BIFURCATION_LAMMPS_FLAGS "" CACHE STRING "To compile and link with LAMMPS, where pkg-config does not find it")
set(BIFURCATION_MPICXX mpicxx CACHE STRING "The C++ compiler of the MPI that LAMMPS was built with")

set(lammps_recipe "${CMAKE_COMMAND}" -E env --unset=WARNINGS "CC=${CMAKE_C_COMPILER}" "MPICXX=${BIFURCATION_MPICXX}"
    "LAMMPS_FLAGS=${BIFURCATION_LAMMPS_FLAGS}" sh "${CMAKE_CURRENT_LIST_DIR}/build.sh")
execute_process(COMMAND ${lammps_recipe} RESULT_VARIABLE lammps_is_missing)
if(lammps_is_missing)
    message(STATUS "LAMMPS or MPI was not found, so bifurcation-lammps will not be built")
    return()
endif()

file(GLOB lammps_sources CONFIGURE_DEPENDS programs/lammps/* programs/common/* include/*.hpp include/bifurcation/*)
add_custom_command(OUTPUT "${PROJECT_BINARY_DIR}/bifurcation-lammps"
    COMMAND ${lammps_recipe} "${PROJECT_BINARY_DIR}"
    DEPENDS ${lammps_sources} "${PROJECT_BINARY_DIR}/libbifurcation.a"
    COMMENT "Building bifurcation-lammps"
    VERBATIM)
add_custom_target(bifurcation_lammps ALL DEPENDS "${PROJECT_BINARY_DIR}/bifurcation-lammps")
add_dependencies(bifurcation_lammps bifurcation_build)
