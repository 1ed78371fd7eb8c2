// The functions of plumed.h as symbols, for plumed.f90.
#define BMC_PLUMED_LINKAGE
#include "plumed.h"
