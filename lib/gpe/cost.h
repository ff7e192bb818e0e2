// How far a control leaves the condensate from its target, and the exact derivative of that in the discrete
// scheme. The penalty on fast controls is the optimizer's part.
#pragma once

#include "core/score.h"
#include "gpe/adjoint.h"

typedef struct {
    Evolution evolution;
    Adjoint adjoint;
    Field *trap;                 // at the end of the ramp
    double target_energy, scale; // for the energy cost
    const char *infinite_slope;  // says where V last had one in a control; NULL if never
    Arena arena;
} Cost;

Cost cost_open(Problem *problem, EvolutionPlan plan);
void cost_close(Cost *cost);

// Half the infidelity, or the excess energy over the target's scale. `derivative`, unless NULL, gets the
// derivative by each value of the ramp.
Score cost_evaluate(Cost *cost, const Ramp *ramp, double *derivative);

// Says why cost_evaluate() has just given NaN.
_Noreturn void cost_fail(Cost *cost, const Ramp *ramp);
