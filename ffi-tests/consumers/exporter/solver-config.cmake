include(CMakeFindDependencyMacro)
find_dependency(bifurcation)
include("${CMAKE_CURRENT_LIST_DIR}/solver-targets.cmake")
