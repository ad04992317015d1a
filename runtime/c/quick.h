/* `real` as one double with libm's maths, for a build that compiles soon rather than runs fast. */
#include <stdint.h>

#define INLINE static inline
#define UNROLL
#define RARELY(condition) (condition)
#define CLOCK_LANES 1
#define WIDTH 1
#define LANE(x, i) (x)

typedef uint64_t real_bits;

#define real_any(condition) (condition)
#define real_from(x) ((double)(x))

#include "slewgen_real.h"
