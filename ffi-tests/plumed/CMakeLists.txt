# Hosts of PLUMED, built against the installed package.
cmake_minimum_required(VERSION 3.21)
project(plumed_hosts LANGUAGES C Fortran)
find_package(bifurcation REQUIRED)

add_executable(from_c ../../examples-c/plumed_score.c)
target_link_libraries(from_c PRIVATE bifurcation::plumed)

add_executable(from_fortran ../fortran/checks.f90 score.f90)
target_link_libraries(from_fortran PRIVATE bifurcation::plumed_fortran)
