/* Vectors of LANES doubles, in the vector extensions of gcc and clang, and their maths.
 *
 * A lane's result never depends on its neighbours. The polynomials are Chebyshev fits (mpmath's
 * chebyfit) over each reduced range, and the functions are within 4 ulp of libm's everywhere.
 */
#ifndef SLEWGEN_VECTOR_H
#define SLEWGEN_VECTOR_H

#include <math.h>
#include <stdint.h>

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 128")
#define RARELY(condition) __builtin_expect(!!(condition), 0)

typedef double vec __attribute__((vector_size(8 * LANES), aligned(8)));
typedef uint64_t vec_bits __attribute__((vector_size(8 * LANES), aligned(8)));
typedef long long vec_mask __attribute__((vector_size(8 * LANES), aligned(8)));

#define SIGN_BIT 0x8000000000000000u
/* Adding this rounds to a whole number, which then stands in the low bits. */
#define ROUNDER 0x1.8p52

INLINE vec splat(double x) { return x - (vec){0}; }

INLINE vec vec_choose(vec_mask mask, vec a, vec b)
{
    return (vec)((mask & (vec_mask)a) | (~mask & (vec_mask)b));
}

INLINE vec vec_abs(vec x) { return (vec)((vec_bits)x & ~SIGN_BIT); }

INLINE vec vec_signed_like(vec size, vec x) { return (vec)((vec_bits)size | ((vec_bits)x & SIGN_BIT)); }

#ifndef __has_builtin /* gcc before 10 */
#define __has_builtin(name) 0
#endif

/* Builtins, because <immintrin.h> would take longer to compile than a law. */
INLINE int vec_any(vec_mask mask)
{
#if LANES == 8 && __has_builtin(__builtin_ia32_cvtq2mask512)
    return __builtin_ia32_cvtq2mask512(mask);
#elif LANES == 4 && __has_builtin(__builtin_ia32_movmskpd256)
    return __builtin_ia32_movmskpd256((vec)mask);
#else
    int any = 0;
    UNROLL for (int i = 0; i < LANES; i++) any |= mask[i] != 0;
    return any;
#endif
}

INLINE vec vec_sqrt(vec x)
{
#if __has_builtin(__builtin_elementwise_sqrt)
    return __builtin_elementwise_sqrt(x);
#elif LANES == 8 && __has_builtin(__builtin_ia32_sqrtpd512_mask)
    return __builtin_ia32_sqrtpd512_mask(x, x, -1, 4);
#elif LANES == 4 && __has_builtin(__builtin_ia32_sqrtpd256)
    return __builtin_ia32_sqrtpd256(x);
#else
    UNROLL for (int i = 0; i < LANES; i++) x[i] = __builtin_sqrt(x[i]);
    return x;
#endif
}

/* The lesser of a limit and x, which stays NaN if it is. */
INLINE vec vec_at_most(double limit, vec x)
{
#if LANES == 8 && __has_builtin(__builtin_ia32_minpd512_mask)
    return __builtin_ia32_minpd512_mask(splat(limit), x, x, -1, 4);
#elif LANES == 4 && __has_builtin(__builtin_ia32_minpd256)
    return __builtin_ia32_minpd256(splat(limit), x);
#else
    return vec_choose(limit < x, splat(limit), x);
#endif
}

/* Functions that laws seldom use go lane by lane through libm. */
#define VEC_BY_LANE(name, parameters, arguments)                 \
    __attribute__((const, noinline, unused)) static vec vec_##name parameters \
    {                                                            \
        vec result = x;                                          \
        for (int i = 0; i < LANES; i++) result[i] = name arguments; \
        return result;                                           \
    }
VEC_BY_LANE(floor, (vec x), (x[i]))
VEC_BY_LANE(tan, (vec x), (x[i]))
VEC_BY_LANE(acos, (vec x), (x[i]))
VEC_BY_LANE(atan, (vec x), (x[i]))
VEC_BY_LANE(sinh, (vec x), (x[i]))
VEC_BY_LANE(cosh, (vec x), (x[i]))
VEC_BY_LANE(asinh, (vec x), (x[i]))
VEC_BY_LANE(acosh, (vec x), (x[i]))
VEC_BY_LANE(atanh, (vec x), (x[i]))
VEC_BY_LANE(atan2, (vec y, vec x), (y[i], x[i]))
VEC_BY_LANE(pow, (vec x, vec y), (x[i], y[i]))

/* Lowest power first. Horner's scheme takes the fewest instructions, and Estrin's the least time
 * when nothing else can run meanwhile. */
INLINE vec horner(vec x, const double *c, int count)
{
    vec sum = splat(c[count - 1]);
    UNROLL for (int i = count - 2; i >= 0; i--) sum = sum * x + c[i];
    return sum;
}

INLINE vec estrin(vec x, const double *c, int count)
{
    const vec x2 = x * x, x4 = x2 * x2;
    vec sum;
    UNROLL for (int i = (count - 1) / 4 * 4; i >= 0; i -= 4) {
        vec four = horner(x, c + i, count - i > 1 ? 2 : 1);
        if (count - i > 2) four += x2 * horner(x, c + i + 2, count - i > 3 ? 2 : 1);
        sum = count - i > 4 ? four + x4 * sum : four;
    }
    return sum;
}

#define SERIES(scheme, x, ...) \
    scheme(x, (const double[]){__VA_ARGS__}, sizeof((const double[]){__VA_ARGS__}) / sizeof(double))

/* One run waits for each tanh, where a campaign has other work to do. */
#ifndef TANH_SCHEME
#define TANH_SCHEME horner
#endif

/* exp(r) - 1 for |r| <= log(2)/2 */
#define EXPM1_REDUCED(scheme, r) \
    (r + r * r * SERIES(scheme, r, 0.5000000000000001, 0.16666666666666669, 0.04166666666662413, \
        0.008333333333330062, 0.0013888888917213717, 0.00019841269863053618,                     \
        2.4801521295954376e-05, 2.7557268459997064e-06, 2.7620088445409746e-07, 2.510038549551032e-08))

INLINE vec vec_exp(vec x)
{
    x = vec_signed_like(vec_at_most(750, vec_abs(x)), x);
    const vec rounded = x * 0x1.71547652b82fep0 + (ROUNDER + 2046), k = rounded - (ROUNDER + 2046);
    const vec r = x - k * 0x1.62e42fefa2000p-1 - k * 0x1.9ef35793c7673p-41;
    /* 2^k in two factors, so that overflow and underflow come out right. */
    const vec_bits half = (vec_bits)rounded >> 1 << 52, rest = ((vec_bits)rounded << 52) - half;
    return (EXPM1_REDUCED(horner, r) * (vec)half + (vec)half) * (vec)rest;
}

INLINE vec vec_tanh(vec x)
{
    const vec size = vec_at_most(20, vec_abs(x));
    const vec rounded = size * 0x1.71547652b82fep1 + (ROUNDER + 1023);
    const vec r = (size + size) - (rounded - (ROUNDER + 1023)) * 0x1.62e42fefa39efp-1;
    const vec scale = (vec)((vec_bits)rounded << 52), small = EXPM1_REDUCED(TANH_SCHEME, r);
    /* (exp(2 size) - 1) / (exp(2 size) + 1) */
    return vec_signed_like((scale * small + (scale - 1)) / (scale * small + (scale + 1)), x);
}

#define LARGEST_REDUCED_ANGLE 1e5

/* sin(x + quarter_turns pi/2) for |x| <= LARGEST_REDUCED_ANGLE. */
INLINE vec sine_nearby(vec x, unsigned quarter_turns)
{
    const vec rounded = x * 0x1.45f306dc9c883p-1 + ROUNDER, k = rounded - ROUNDER;
    const vec r = x - k * 0x1.921fb544p0 - k * 0x1.0b4611a6p-34 - k * 0x1.3198a2e037073p-69;
    const vec z = r * r;
    const vec sine = r + r * z * SERIES(horner, z, -0.16666666666666666, 0.008333333333330946,
        -0.0001984126983675497, 2.755731610068303e-06, -2.5051131455427946e-08, 1.591810123027412e-10);
    const vec cosine = SERIES(horner, z, 1, -0.5, 0.041666666666666664, -0.0013888888888887395,
        2.4801587298763433e-05, -2.7557317270560326e-07, 2.0876146024689747e-09, -1.1382614868556325e-11);
    const vec_bits quadrant = (vec_bits)rounded + quarter_turns;
    const vec value = vec_choose((vec_mask)((quadrant & 1) != 0), cosine, sine);
    return (vec)((vec_bits)value ^ (quadrant << 62 & SIGN_BIT));
}

__attribute__((const, cold, noinline, unused)) static vec sine_far(vec x, vec nearby, int cosine)
{
    for (int i = 0; i < LANES; i++)
        if (fabs(x[i]) > LARGEST_REDUCED_ANGLE) nearby[i] = cosine ? cos(x[i]) : sin(x[i]);
    return nearby;
}

/* Several at once share one test for large angles, so that their work can be interleaved. */
INLINE void sines(int count, const vec *x, vec *y, int cosine)
{
    vec_mask far = {0};
    UNROLL for (int i = 0; i < count; i++) {
        y[i] = sine_nearby(x[i], cosine);
        far |= vec_abs(x[i]) > LARGEST_REDUCED_ANGLE;
    }
    if (RARELY(vec_any(far))) {
        UNROLL for (int i = 0; i < count; i++) y[i] = sine_far(x[i], y[i], cosine);
    }
}

INLINE vec vec_sin(vec x) { vec y; sines(1, &x, &y, 0); return y; }
INLINE vec vec_cos(vec x) { vec y; sines(1, &x, &y, 1); return y; }

INLINE vec vec_log(vec x)
{
    const vec_mask tiny = x < 0x1p-1022;
    const vec_bits bits = (vec_bits)vec_choose(tiny, x * 0x1p54, x);
    /* x = 2^k (1 + f), with 1 + f between sqrt(1/2) and sqrt(2). */
    const vec_bits exponent = (bits + (0x3ff0000000000000u - 0x3fe6a09e667f3bcdu)) >> 52;
    const vec f = (vec)(bits - ((exponent - 1023) << 52)) - 1;
    const vec k = (vec)(exponent | (vec_bits)splat(ROUNDER))
        - vec_choose(tiny, splat(ROUNDER + 1023 + 54), splat(ROUNDER + 1023));
    const vec s = f / (2 + f), z = s * s;
    const vec series = z * SERIES(estrin, z, 0.666666666666667, 0.39999999999899444, 0.2857142862600327,
        0.22222211130259878, 0.18182889455674947, 0.15331710618210773, 0.14616585424888623);
    const vec value = k * 0x1.62e42fefa2000p-1 + (f - s * (f - series) + k * 0x1.9ef35793c7673p-41);
    const vec special = vec_choose(x == 0, splat(-INFINITY), vec_choose(x < 0, splat(NAN), x));
    return vec_choose((x > 0) & (x < INFINITY), value, special);
}

INLINE vec vec_asin(vec x)
{
    /* Above 1/2, asin(a) = pi/2 - 2 asin(sqrt((1 - a)/2)). */
    const vec size = vec_abs(x);
    const vec_mask large = size > 0.5;
    const vec z = vec_choose(large, 0.5 - 0.5 * size, size * size);
    const vec y = vec_any(large) ? vec_choose(large, vec_sqrt(z), size) : size;
    const vec angle = y + y * z * SERIES(horner, z, 0.1666666666666665, 0.07500000000020764,
        0.044642857103423646, 0.03038194736709848, 0.02237204763174451, 0.017355259955786323,
        0.013929652902326633, 0.011875494382636922, 0.0078029494773533175, 0.01603551434914882,
        -0.010749050339697808, 0.028169218060881414);
    return vec_signed_like(vec_choose(large, 0x1.921fb54442d18p0 - 2 * angle, angle), x);
}

#endif
