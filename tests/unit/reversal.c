// Forward and then backward returns the initial state.
#include "check.h"
#include "gpe/cost.h"
#include "gpe/state.h"

#include <stdlib.h>

static const char text[] = "[atoms]\nunits = natural\ncoupling = 30\n[controls]\na = t\n"
                           "[potential]\nV = (1 + a)*x^2 + (y - a)^2\n[time]\nduration = 3\n"
                           "[grid]\nbox = 12, 16\npoints = 32, 45\nstep = 0.005\n[optimize]\nmemory = 0\n";

int main(void) {
    Problem problem = {0};
    problem_read(&problem, &(ProblemSource){"test", text});
    State states[2];
    unsigned folded = states_solve(&problem, &cpu_backend, problem_foldable(&problem), states);
    State initial = states[END_INITIAL], target = states[END_TARGET];
    Cost cost = cost_open(&problem, (EvolutionPlan){&cpu_backend, initial.psi, target.psi, folded, true});
    Ramp ramp = ramp_first_guess(&problem), derivative = ramp_new(&problem);
    CHECK(!evolution_has_tape(&cost.evolution), "the states are stored");
    CHECK(cost_evaluate(&cost, &ramp, derivative.values).infidelity > 0.1, "the state hardly moves");
    CHECK(cost.drift > 0 && cost.drift < 1e-11, "the state returns to within %g only", cost.drift);
    ramp_free(&derivative);
    ramp_free(&ramp);
    cost_close(&cost);
    free(target.psi);
    free(initial.psi);
    problem_free(&problem);
    return checks_done();
}
