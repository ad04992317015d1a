/* The type `real`, against which all generated C is written: a float under SLEWGEN_SINGLE. */
#ifndef SLEWGEN_REAL_H
#define SLEWGEN_REAL_H

#if defined SLEWGEN_OWN_REAL
/* The simulator has made it a vector. */
#elif defined SLEWGEN_SINGLE
typedef float real;
#define R(literal) literal##f
#define REAL_LIBM(function) function##f
#define REAL_EPSILON FLT_EPSILON
#else
typedef double real;
#define R(literal) literal
#define REAL_LIBM(function) function
#define REAL_EPSILON DBL_EPSILON
#endif

#include "slewgen_math.h"

#endif
