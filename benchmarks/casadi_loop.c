/* RK4 around CasADi's generated `rates`. With TABLE, `signals` runs once for each stage time. */
#include <stdlib.h>

#include "generated.c"

void run(double *states, const double *parameters, long cases, long steps)
{
#if TABLE
    double *table = malloc((2 * steps + 1) * SIGNALS * sizeof(double));
    for (long j = 0; j <= 2 * steps; j++) {
        const double t = j * (STEP / 2), *in[] = {&t};
        double *out[] = {table + j * SIGNALS};
        signals(in, out, 0, 0, 0);
    }
#endif
    for (long c = 0; c < cases; c++) {
        double *x = states + c * STATES, y[STATES], next[STATES], slope[STATES];
        for (long k = 0; k < steps; k++) {
            for (int i = 0; i < STATES; i++) y[i] = next[i] = x[i];
            for (int stage = 0; stage < 4; stage++) {
                const long j = 2 * k + (stage + 1) / 2;
#if TABLE
                const double *when = table + j * SIGNALS;
#else
                const double t = j * (STEP / 2), *when = &t;
#endif
                const double *in[] = {when, y, parameters + c * PARAMETERS};
                double *out[] = {slope};
                rates(in, out, 0, 0, 0);
                const double reach = stage == 2 ? STEP : STEP / 2;
                const double share = stage == 0 || stage == 3 ? STEP / 6 : STEP / 3;
                for (int i = 0; i < STATES; i++) {
                    next[i] += share * slope[i];
                    y[i] = x[i] + reach * slope[i];
                }
            }
            for (int i = 0; i < STATES; i++) x[i] = next[i];
        }
    }
#if TABLE
    free(table);
#endif
}
