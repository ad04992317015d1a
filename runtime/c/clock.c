/* Tabulates the terms that depend on time alone, several times to a vector and once for all cases. */
#undef LANES
#define LANES CLOCK_LANES
#include "lanes.h"

#include "wiring.h"
#include "system.h"

void slewgen_tabulate(const job *job, int64_t first_step)
{
    system_constants constants;
    system_setup(&constants, job->numbers, job->cases, 1);
    for (int first = 0; first < CHUNK * POINTS_PER_STEP; first += LANES) {
        real t;
        UNROLL for (int i = 0; i < LANES; i++) {
            const int point = first + i;
            t[i] = point_time(job->step, first_step + point / POINTS_PER_STEP, point % POINTS_PER_STEP);
        }
        system_timed now;
        system_at_time(&constants, job->splines, t, &now);
        system_store_time(&now, (real *)job->clock + first / LANES * SHARED_TERMS);
    }
}
