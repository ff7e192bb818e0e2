#include "driver/autogrid/affordable.h"

#include "base/core/limits.h"
#include "base/system/memory_limit.h"
#include "driver/autogrid/sizing.h"
#include "gpe/observables/richardson.h"

// A job holds about so many fields on the folded grid, and so many states on the whole one, snapshots
// included.
bool plan_fits_memory(const Discretization *plan, unsigned folded) {
    const double fields = FIELDS_IN_A_RUN, states = 18;
    const double fraction = 0.8; // of what the process may use, since the count is rough
    double whole = fold_kept_points(0, plan->points);
    double bytes =
        sizeof(double complex) * (fields * fold_kept_points(folded, plan->points) + states * whole);
    return whole <= MAX_GRID_POINTS && bytes < fraction * memory_available();
}

bool plan_fits_time(const RefinementTask *task, const Discretization *plan, unsigned folded) {
    return fold_kept_points(folded, plan->points) * (double)plan->steps <= task->max_point_steps;
}

Discretization plan_to_check(const RefinementTask *task, const Trial *trial, Discretization plan) {
    double growth = check_growth(task->problem->physics->dimensions);
    plan = sizing_enlarged(task, trial, plan, growth, growth, true);
    plan.steps *= 2;
    plan.single = task->checks_in_single;
    return plan;
}

bool plan_can_be_checked(const RefinementTask *task, const Trial *trial, const Discretization *plan) {
    Discretization check = plan_to_check(task, trial, *plan);
    return plan_fits_memory(&check, trial->folded);
}
