# The targets of docs/install.md, for a build tree and an installed package alike.
function(bifurcation_add_targets include_dir library_dir version)
    get_filename_component(include_dir "${include_dir}" REALPATH)
    get_filename_component(library_dir "${library_dir}" REALPATH)
    string(REGEX MATCH "^[0-9]+" major "${version}")

    if(NOT TARGET bifurcation::static)
        add_library(bifurcation::static STATIC IMPORTED GLOBAL)
        set_target_properties(bifurcation::static PROPERTIES
            IMPORTED_LOCATION "${library_dir}/libbifurcation.a"
            INTERFACE_INCLUDE_DIRECTORIES "${include_dir}")
        set(default bifurcation::static)

        # The recipe makes a shared library only on ELF systems that can load one.
        get_property(can_share GLOBAL PROPERTY TARGET_SUPPORTS_SHARED_LIBS)
        if(can_share AND NOT APPLE)
            add_library(bifurcation::shared SHARED IMPORTED GLOBAL)
            set_target_properties(bifurcation::shared PROPERTIES
                IMPORTED_LOCATION "${library_dir}/libbifurcation.so.${version}"
                IMPORTED_SONAME "libbifurcation.so.${major}"
                INTERFACE_INCLUDE_DIRECTORIES "${include_dir}")
            if(BUILD_SHARED_LIBS)
                set(default bifurcation::shared)
            endif()
        endif()
        add_library(bifurcation::bifurcation ALIAS ${default})
    endif()

    # A .mod file belongs to one compiler, so the host's own compiles the module.
    if(CMAKE_Fortran_COMPILER_LOADED AND NOT TARGET bifurcation::fortran)
        set(modules "${CMAKE_CURRENT_BINARY_DIR}/bifurcation-modules")
        file(MAKE_DIRECTORY "${modules}")
        add_library(bifurcation_fortran STATIC EXCLUDE_FROM_ALL "${include_dir}/bifurcation.f90")
        set_target_properties(bifurcation_fortran PROPERTIES
            Fortran_MODULE_DIRECTORY "${modules}" POSITION_INDEPENDENT_CODE ON)
        target_include_directories(bifurcation_fortran INTERFACE "${modules}")
        target_link_libraries(bifurcation_fortran PUBLIC bifurcation::bifurcation)
        # Through an alias, a host's install(EXPORT) would demand that it export our target too.
        add_library(bifurcation::fortran INTERFACE IMPORTED GLOBAL)
        set_target_properties(bifurcation::fortran PROPERTIES INTERFACE_LINK_LIBRARIES bifurcation_fortran)
    endif()

    if(NOT TARGET bifurcation::plumed)
        add_library(bifurcation::plumed INTERFACE IMPORTED GLOBAL)
        set_target_properties(bifurcation::plumed PROPERTIES
            INTERFACE_LINK_LIBRARIES "bifurcation::bifurcation;${CMAKE_DL_LIBS};m")
    endif()

    if(TARGET bifurcation_fortran AND CMAKE_C_COMPILER_LOADED AND NOT TARGET bifurcation::plumed_fortran)
        add_library(bifurcation_plumed_fortran STATIC EXCLUDE_FROM_ALL
            "${include_dir}/bifurcation/plumed.f90" "${include_dir}/bifurcation/plumed.c")
        get_target_property(modules bifurcation_fortran Fortran_MODULE_DIRECTORY)
        set_target_properties(bifurcation_plumed_fortran PROPERTIES
            Fortran_MODULE_DIRECTORY "${modules}" POSITION_INDEPENDENT_CODE ON)
        target_link_libraries(bifurcation_plumed_fortran PUBLIC bifurcation_fortran bifurcation::plumed)
        add_library(bifurcation::plumed_fortran INTERFACE IMPORTED GLOBAL)
        set_target_properties(bifurcation::plumed_fortran PROPERTIES INTERFACE_LINK_LIBRARIES bifurcation_plumed_fortran)
    endif()
endfunction()
