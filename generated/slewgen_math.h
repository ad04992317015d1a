/* The maths that generated C uses, for whatever `real`, R and REAL_LIBM have been defined to be.
 *
 * The simulator defines SLEWGEN_OWN_REAL and SLEWGEN_OWN_EACH, and brings vector forms of those parts.
 */
#ifndef SLEWGEN_MATH_H
#define SLEWGEN_MATH_H

#include <float.h>
#include <math.h>

#ifndef SLEWGEN_API
#define SLEWGEN_API
#endif

#ifndef SLEWGEN_OWN_REAL
#define choose(condition, a, b) ((condition) ? (a) : (b))

/* Functions, not macros, so that a signal may be called `sin`. */
#define REAL_FUNCTION(name, libm) \
    static inline real real_##name(real x) { return REAL_LIBM(libm)(x); }
REAL_FUNCTION(abs, fabs)
REAL_FUNCTION(sqrt, sqrt)
REAL_FUNCTION(floor, floor)
REAL_FUNCTION(exp, exp)
REAL_FUNCTION(log, log)
REAL_FUNCTION(sin, sin)
REAL_FUNCTION(cos, cos)
REAL_FUNCTION(tan, tan)
REAL_FUNCTION(asin, asin)
REAL_FUNCTION(acos, acos)
REAL_FUNCTION(atan, atan)
REAL_FUNCTION(sinh, sinh)
REAL_FUNCTION(cosh, cosh)
REAL_FUNCTION(tanh, tanh)
REAL_FUNCTION(asinh, asinh)
REAL_FUNCTION(acosh, acosh)
REAL_FUNCTION(atanh, atanh)
static inline real real_atan2(real y, real x) { return REAL_LIBM(atan2)(y, x); }
static inline real real_pow(real x, real y) { return REAL_LIBM(pow)(x, y); }
#endif

/* One function of several independent arguments: the results' addresses, then the arguments. */
#ifndef SLEWGEN_OWN_EACH
#define real_each2(f, y1, y2, x1, x2) (*(y1) = real_##f(x1), *(y2) = real_##f(x2))
#define real_each3(f, y1, y2, y3, x1, x2, x3) (real_each2(f, y1, y2, x1, x2), *(y3) = real_##f(x3))
#define real_each4(f, y1, y2, y3, y4, x1, x2, x3, x4) \
    (real_each2(f, y1, y2, x1, x2), real_each2(f, y3, y4, x3, x4))
#endif

#define REAL_PI R(3.141592653589793)

/* Where a result is not needed, its argument is one that raises no floating-point exception. */
#define real_guard(needed, x) choose(needed, x, R(0.5))

/* A slope that is infinite, on one side or both, is NaN. */
#define real_singular(slope, infinite) ((slope) + real_sqrt(choose(infinite, R(-1.0), R(0.0))))

/* These three pass a NaN on, where libm's would hide it. */
static inline real real_min(real a, real b) { return choose((a < b) | (a != a), a, b); }
static inline real real_max(real a, real b) { return choose((a > b) | (a != a), a, b); }
static inline real real_sign(real x) { return choose(x > 0, R(1.0), choose(x < 0, R(-1.0), x)); }

/* Has the sign of the divisor, as in SymPy and unlike fmod. */
static inline real real_mod(real a, real b) { return a - b * real_floor(a / b); }

/* The largest eigenvalue of a symmetric matrix, by the trigonometric solution of its cubic. Where
 * the two largest are equal, half the digits of their distance from the mean are lost. */
static inline real real_eigmax(real xx, real xy, real xz, real yy, real yz, real zz)
{
    const real mean = (xx + yy + zz) / 3;
    const real a = xx - mean, b = yy - mean, c = zz - mean;
    const real spread = real_sqrt((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) / 6);
    const real det = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz);
    const real scale = 2 * spread * spread * spread;
    const real cosine = real_max(real_min(det / real_guard(scale > 0, scale), R(1.0)), R(-1.0));
    return mean + 2 * spread * real_cos(real_acos(cosine) / 3);
}

#endif
