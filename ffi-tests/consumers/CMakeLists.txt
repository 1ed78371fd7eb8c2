# A host's project. FROM says how it gets the library, and SOURCE from where.
cmake_minimum_required(VERSION 3.21)
project(consumers LANGUAGES C CXX Fortran)
set(CMAKE_CXX_STANDARD 17)

if(FROM STREQUAL "package")
    find_package(bifurcation 1.0 REQUIRED)
elseif(FROM STREQUAL "subdirectory")
    add_subdirectory("${SOURCE}" bifurcation)
else()
    include(FetchContent)
    FetchContent_Declare(bifurcation GIT_REPOSITORY "${SOURCE}" GIT_TAG main)
    FetchContent_MakeAvailable(bifurcation)
endif()

add_executable(from_c main.c)
target_link_libraries(from_c PRIVATE bifurcation::bifurcation)

add_executable(from_cpp main.cpp)
target_link_libraries(from_cpp PRIVATE bifurcation::shared)

add_executable(from_fortran main.f90)
target_link_libraries(from_fortran PRIVATE bifurcation::fortran)
