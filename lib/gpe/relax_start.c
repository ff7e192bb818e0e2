// Where the way down to a stationary state begins.
#include "gpe/relax.h"

#include <stdlib.h>

// Broad, and largest where the trap is lowest. In a flat trap a weak envelope gives a soliton its place.
static void first_shape(const Relaxation *task, Field *phi) {
    Space *space = task->model.space;
    const Problem *problem = task->model.problem;
    double complex *values = field_values(space, task->trap);
    double cut = 0;
    for (int s = 0; s < 3; s++)
        cut += space->grid.slot[s].axis < 0 ? 0 : grid_kinetic(&space->grid, s, 1);
    // The level below which a fiftieth of the box lies; walls of any height leave it alone.
    for (long below = 0; 50 * below < space->grid.size && isfinite(cut); cut *= 2) {
        below = 0;
        for (long i = 0; i < space->grid.size; i++)
            below += creal(values[i]) < cut;
    }
    for (long i = 0; i < space->grid.size; i++) {
        double position[3] = {0}, shape = pow(1 + creal(values[i]) / (4 * cut), -4);
        grid_position(&space->grid, i, position);
        for (int axis = 0; axis < problem->dimensions; axis++) {
            double angle = 2 * PI * (position[axis] - problem->centre[axis]) / problem->box[axis];
            shape *= task->odd_slot == grid_slot_of(&space->grid, axis) ? sin(angle) : 1 + 0.2 * cos(angle);
        }
        values[i] = shape;
    }
    space->backend->upload(space, phi, values);
    relax_constrain(task, phi);
    free(values);
}

// Attractive atoms may gather in one well of a symmetric trap, and a symmetric start would never see that.
static Standing try_lopsided(Relaxation *task, Field *phi, Standing symmetric, Field *work) {
    Space *space = task->model.space;
    Observables seen = model_observe(&task->model, phi, task->trap, work);
    double complex *values = field_values(space, phi);
    for (long i = 0; i < space->grid.size; i++) {
        double position[3] = {0};
        grid_position(&space->grid, i, position);
        for (int axis = 0; axis < task->model.problem->dimensions; axis++)
            values[i] *= 1 + 0.1 * tanh((position[axis] - seen.mean[axis]) / seen.width[axis]) / (axis + 1);
    }
    Field *other = field_new(space);
    space->backend->upload(space, other, values);
    free(values);
    relax_constrain(task, other);
    relax_by_cg(task, other);
    Observables other_seen = model_observe(&task->model, other, task->trap, work);
    bool lower = observables_energy(&other_seen) < observables_energy(&seen) - 1e-8 * symmetric.scale;
    if (lower)
        field_scale(space, phi, 1, other);
    field_free(space, other);
    return lower ? relax(task, phi) : symmetric;
}

Standing relax_from_scratch(Relaxation *task, Field *phi, Field *work) {
    first_shape(task, phi);
    if (task->model.coupling >= 0)
        return relax(task, phi);
    // Attractive atoms are at best metastable, so they must start wider than they end: from the ideal gas.
    Relaxation ideal = *task;
    ideal.model.coupling = 0;
    ideal.tolerance = 1e-2;
    field_scale(task->model.space, work, 1, phi);
    relax_by_cg(&ideal, phi);
    field_combine(task->model.space, phi, 1, phi, 0.05, work);
    relax_constrain(task, phi);
    Standing standing = relax(task, phi);
    return standing.converged ? try_lopsided(task, phi, standing, work) : standing;
}
