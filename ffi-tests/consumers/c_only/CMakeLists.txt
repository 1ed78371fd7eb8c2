# A host in C alone, with a job that is small enough for an emulator.
cmake_minimum_required(VERSION 3.21)
project(c_only LANGUAGES C)

add_subdirectory("${SOURCE}" bifurcation)
foreach(kind static shared)
    add_executable(${kind} main.c)
    target_link_libraries(${kind} PRIVATE bifurcation::${kind})
endforeach()
