// Two exported laws, of different precisions, in one C++ program. Exits with the failed check's line.
#include <cmath>

#include "first/cone_barrier.h"
#include "second/pd_plus.h"

#define CHECK(condition) if (!(condition)) return __LINE__

int main()
{
    cone_barrier_controller cone = {};
    cone_barrier_inputs in = {};
    cone_barrier_outputs out;
    in.attitude[0] = 0.6, in.attitude[3] = 0.8, in.reference_attitude[3] = 1;
    in.cone_limit[0] = in.cone_limit[1] = in.cone_limit[2] = 2;
    CHECK(cone_barrier_step(&cone, &in, &out) == CONE_BARRIER_BAD_PARAMETERS);

    cone_barrier_parameters wrong = cone_barrier_defaults;
    wrong.mu = 0;
    CHECK(cone_barrier_init(&cone, &wrong) == CONE_BARRIER_BAD_PARAMETERS);
    CHECK(cone_barrier_init(&cone, &cone_barrier_defaults) == CONE_BARRIER_OK);
    CHECK(cone_barrier_step(&cone, &in, &out) == CONE_BARRIER_OK && out.command[0] < 0);

    in.attitude[0] = -0.6, in.attitude[3] = -0.8;  // the same attitude
    CHECK(cone_barrier_step(&cone, &in, &out) == CONE_BARRIER_OK && out.command[0] < 0);

    const double learnt = cone.states.b_hat[1];
    in.cone_limit[2] = 0.5;
    CHECK(cone_barrier_step(&cone, &in, &out) == CONE_BARRIER_OUTSIDE_DOMAIN && out.command[0] == 0);
    CHECK(cone.broken_condition == 6);
    in.cone_limit[2] = 2, in.rate[1] = NAN;
    CHECK(cone_barrier_step(&cone, &in, &out) == CONE_BARRIER_NOT_FINITE && out.command[1] == 0);
    in.rate[1] = 1e200;
    CHECK(cone_barrier_step(&cone, &in, &out) == CONE_BARRIER_NOT_FINITE && out.command[1] == 0);
    CHECK(learnt > 0 && cone.states.b_hat[1] == learnt);

    pd_plus_controller pd;
    pd_plus_inputs given = {};
    pd_plus_outputs commands;
    given.attitude[3] = given.reference_attitude[3] = 1;
    CHECK(sizeof given.t == 4 && pd_plus_init(&pd, &pd_plus_defaults) == PD_PLUS_OK);
    CHECK(pd_plus_step(&pd, &given, &commands) == PD_PLUS_OUTSIDE_DOMAIN);  // no healthy actuator
    return 0;
}
