# This gets our module and library only through the host's installed package.
cmake_minimum_required(VERSION 3.21)
project(user LANGUAGES Fortran)

find_package(solver REQUIRED)
add_executable(from_fortran ../../main.f90)
target_link_libraries(from_fortran PRIVATE solver::solver)
