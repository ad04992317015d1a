/* Counter-based noise: a draw is a hash of the seed, the case, the source and the sample's number,
 * so it depends on nothing else. The hash is SplitMix64's (Steele, Lea and Flood, 2014).
 */

/* Stored results depend on these numbers: only ever add to them. */
enum {
    NOISE_ATTITUDE_ANGLE = 0,
    NOISE_ATTITUDE_AXIS = 1,
    NOISE_GYRO = 2,          /* three axes */
    NOISE_BIAS_WALK = 5,     /* three axes */
    NOISE_EFFECTIVENESS = 8, /* one for each actuator */
};

#define GOLDEN_STEP 0x9e3779b97f4a7c15u

INLINE real_bits noise_mix(real_bits x)
{
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9u;
    x = (x ^ x >> 27) * 0x94d049bb133111ebu;
    return x ^ x >> 31;
}

/* In (0, 1]. `stream` is the hash of the seed and the case; a sample has two halves. */
INLINE real noise_uniform(real_bits stream, uint64_t source, uint64_t sample, uint64_t half)
{
    const real_bits own = noise_mix(stream + (source + 1) * GOLDEN_STEP);
    const real_bits bits = noise_mix(own + (2 * sample + half) * GOLDEN_STEP);
    const union { real_bits bits; real value; } from_one_to_two = {bits >> 12 | 0x3ff0000000000000u};
    return 2 - from_one_to_two.value;
}

/* Box and Muller's transform. */
__attribute__((const, noinline, unused))
static real noise_normal(real_bits stream, uint64_t source, uint64_t sample)
{
    const real radius = real_sqrt(-2 * real_log(noise_uniform(stream, source, sample, 0)));
    return radius * real_cos(2 * REAL_PI * noise_uniform(stream, source, sample, 1));
}

/* A turn by a normal angle about a uniformly random axis. */
INLINE void noise_rotation(real_bits stream, uint64_t sample, real deviation, real turn[4])
{
    const real half_angle = deviation / 2 * noise_normal(stream, NOISE_ATTITUDE_ANGLE, sample);
    const real z = 2 * noise_uniform(stream, NOISE_ATTITUDE_AXIS, sample, 0) - 1;
    const real azimuth = 2 * REAL_PI * noise_uniform(stream, NOISE_ATTITUDE_AXIS, sample, 1);
    const real sine = real_sin(half_angle), across = sine * real_sqrt(1 - z * z);
    turn[0] = across * real_cos(azimuth);
    turn[1] = across * real_sin(azimuth);
    turn[2] = sine * z;
    turn[3] = real_cos(half_angle);
}
