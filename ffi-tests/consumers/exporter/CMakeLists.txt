# A host's library, which links ours and is installed as a package of its own.
cmake_minimum_required(VERSION 3.21)
project(exporter LANGUAGES C Fortran)

if(FROM STREQUAL "package")
    find_package(bifurcation 1.0 REQUIRED)
else()
    add_subdirectory("${SOURCE}" bifurcation)
endif()

add_library(solver solver.f90)
target_link_libraries(solver PUBLIC bifurcation::fortran PRIVATE bifurcation::bifurcation bifurcation::static)

install(TARGETS solver EXPORT solver)
install(EXPORT solver NAMESPACE solver:: FILE solver-targets.cmake DESTINATION lib/cmake/solver)
install(FILES solver-config.cmake DESTINATION lib/cmake/solver)
