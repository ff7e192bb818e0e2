#include "backend/backend.h"

#include <string.h>

int kernel_sum_count(KernelKind kind) {
#define KERNEL_SUMS(name, sums, placed) SUM_COUNT(sums),
    static const int counts[] = {FOR_EACH_KERNEL(KERNEL_SUMS)};
    return counts[kind];
}

Visit stretch_visit(const StepperPlan *plan, const Stretch *stretch, bool backward, int visited) {
    Visit visit = {backward ? stretch->steps - visited : visited, .has_kept = visited > 0,
                   .has_fresh = visited < stretch->steps};
    visit.moves[WAVE_PSI] = visit.has_kept && !(backward && stretch->tape >= 0);
    visit.moves[WAVE_CHI] = visit.has_kept && backward;
    visit.fresh_step = visit.has_fresh ? visit.node - backward : 0;
    visit.tape_slot = stretch->tape >= 0 ? stretch->tape + visit.node : -1;
    visit.tau = plan->step * (visit.has_kept + visit.has_fresh) / 2;
    visit.takes_overlap = stretch->overlaps && visit.has_kept && visit.has_fresh;
    if (visit.takes_overlap)
        visit.tau /= 2;

    long width = plan->program->uniform_count;
    const double *row = stretch->uniforms + visit.fresh_step * width;
    if (!backward && visit.has_kept && visit.has_fresh && memcmp(row, row - width, width * sizeof *row) == 0)
        visit.has_fresh = false;
    return visit;
}

Stepper *stepper_new(Space *space, const StepperPlan *plan) {
    return (plan->single ? space->backend->stepper_single : space->backend->stepper_double)
        ->create(space, plan);
}
