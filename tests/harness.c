/* Calls one emitted unit, whose prefix is `unit`, on structs that Python has filled in. */
#include <fenv.h>

#ifdef PRELUDE
#include PRELUDE
#endif
#include "unit_core.c"

/* Returns the floating-point exceptions that a trap would have caught. */
int call(unit_constants *constants, unit_timed *timed, unit_state *state, unit_outputs *outputs)
{
    feclearexcept(FE_ALL_EXCEPT);
    unit_setup(constants);
    unit_at_time(constants, timed);
    unit_evaluate(constants, timed, state, outputs, 1);
    return fetestexcept(FE_INVALID | FE_DIVBYZERO | FE_OVERFLOW);
}
