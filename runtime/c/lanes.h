/* `real` as a vector: one lane for each case of a campaign, or for each of several times. */
#include "vector.h"

#define SLEWGEN_API INLINE
#define SLEWGEN_OWN_REAL
#define WIDTH LANES
#define LANE(x, i) (x)[i]

typedef vec real;
typedef vec_bits real_bits;

#define R(literal) real_from(literal)
#define REAL_EPSILON real_from(0x1p-52)
#define choose(condition, a, b) vec_choose(condition, a, b)
#define real_any vec_any

/* A name that no signal can hide. */
INLINE real real_from(double x) { return splat(x); }

#define real_abs vec_abs
#define real_sqrt vec_sqrt
#define real_floor vec_floor
#define real_exp vec_exp
#define real_log vec_log
#define real_sin vec_sin
#define real_cos vec_cos
#define real_tan vec_tan
#define real_asin vec_asin
#define real_acos vec_acos
#define real_atan vec_atan
#define real_atan2 vec_atan2
#define real_sinh vec_sinh
#define real_cosh vec_cosh
#define real_tanh vec_tanh
#define real_pow vec_pow

#include "slewgen_real.h"
