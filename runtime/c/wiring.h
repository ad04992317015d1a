/* What a scenario's `system.h` is written against. */
#include "job.h"
#include "noise.h"
#include "quaternion.h"

/* Where things stand in the state vector. The states of the observer and the law follow. */
enum { ATTITUDE = 0, RATE = 4, REFERENCE = 7, PLANT_STATES = 11 };

/* What the observer, or else the law, is given. */
typedef struct {
    real attitude[4], rate[3], reference_attitude[4], true_gyro_bias[3];
} measurement;

typedef struct {
    real attitude_noise, gyro_noise, gyro_bias[3], gyro_bias_walk;
} sensor_constants;

INLINE real real_load(const double *from) { return *(const real *)from; }

/* One of the scenario's numbers: each lane's own, or the first case's in every lane. */
INLINE real number_at(const double *from, int shared)
{
    return shared ? real_from(*from) : real_load(from);
}

INLINE real real_spline(const spline *curve, int order, real t)
{
    for (int i = 0; i < WIDTH; i++) LANE(t, i) = spline_at(curve, order, LANE(t, i));
    return t;
}

/* The earlier of two faults, where the later one's codes start after `offset`. */
INLINE real first_fault(real earlier, real later, int offset)
{
    return choose(earlier != 0, earlier, offset ? choose(later != 0, later + real_from(offset), later) : later);
}
