# For add_subdirectory, FetchContent and cmake --install. The recipes in tools/ do the work.
cmake_minimum_required(VERSION 3.21)

file(STRINGS Cargo.toml version REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" version "${version}")
project(bifurcation VERSION ${version} LANGUAGES C)

option(BIFURCATION_INSTALL "Install bifurcation with this project" ${PROJECT_IS_TOP_LEVEL})
find_program(BIFURCATION_CARGO cargo HINTS ENV CARGO_HOME "$ENV{HOME}/.cargo" PATH_SUFFIXES bin REQUIRED)
set(BIFURCATION_RUST_TARGET "" CACHE STRING "The Rust target, where the C compiler does not tell it")

include(tools/package/bifurcation-targets.cmake)
bifurcation_add_targets("${PROJECT_SOURCE_DIR}/include" "${PROJECT_BINARY_DIR}" ${version})

set(libraries "${PROJECT_BINARY_DIR}/libbifurcation.a")
if(TARGET bifurcation::shared)
    list(APPEND libraries "${PROJECT_BINARY_DIR}/libbifurcation.so.${version}")
endif()
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.rs)

separate_arguments(compiler_flags UNIX_COMMAND "${CMAKE_C_COMPILER_ARG1}")
if(CMAKE_C_COMPILER_TARGET AND CMAKE_C_COMPILE_OPTIONS_TARGET)
    list(APPEND compiler_flags "${CMAKE_C_COMPILE_OPTIONS_TARGET}${CMAKE_C_COMPILER_TARGET}")
endif()
if(CMAKE_SYSROOT)
    list(APPEND compiler_flags "--sysroot=${CMAKE_SYSROOT}")
endif()

# A host's environment may hold the recipe's variables for reasons of its own.
add_custom_command(OUTPUT ${libraries}
    COMMAND "${CMAKE_COMMAND}" -E env --unset=CROSS --unset=PROFILE --unset=CARGO_FLAGS
            "TARGET=${BIFURCATION_RUST_TARGET}" "CARGO=${BIFURCATION_CARGO}" "CC=${CMAKE_C_COMPILER}"
            sh "${PROJECT_SOURCE_DIR}/tools/build-library.sh" "${PROJECT_BINARY_DIR}" ${compiler_flags}
    DEPENDS ${sources} Cargo.toml Cargo.lock include/bifurcation.h tools/build-library.sh
    COMMENT "Building libbifurcation"
    VERBATIM)
add_custom_target(bifurcation_build ALL DEPENDS ${libraries})
add_dependencies(bifurcation::static bifurcation_build)
if(TARGET bifurcation::shared)
    add_dependencies(bifurcation::shared bifurcation_build)
endif()

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_CROSSCOMPILING AND NOT BIFURCATION_RUST_TARGET)
    include(programs/lammps/lammps.cmake)
endif()

if(BIFURCATION_INSTALL)
    include(GNUInstallDirs)
    # CMake drops the final slash of a prefix, which leaves nothing of the root.
    install(CODE "execute_process(
        COMMAND \"${CMAKE_COMMAND}\" -E env \"PREFIX=\${CMAKE_INSTALL_PREFIX}/\"
                \"LIBDIR=${CMAKE_INSTALL_LIBDIR}\" \"INCLUDEDIR=${CMAKE_INSTALL_INCLUDEDIR}\"
                \"BINDIR=${CMAKE_INSTALL_BINDIR}\"
                sh \"${PROJECT_SOURCE_DIR}/tools/install.sh\" \"${PROJECT_BINARY_DIR}\"
        COMMAND_ERROR_IS_FATAL ANY)")
endif()
