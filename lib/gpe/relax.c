#include "gpe/relax.h"

#include <float.h>

void relax_constrain(const Relaxation *task, Field *phi) {
    if (task->odd_slot >= 0)
        field_run(task->model.space, (KernelCall){KERNEL_MAKE_ODD, task->odd_slot, .out = phi});
    field_normalize(task->model.space, phi);
}

Standing relax_standing(const Relaxation *task, const Field *phi, Field *residual) {
    Space *space = task->model.space;
    model_hamiltonian(&task->model, residual, phi, task->trap, phi, 0);
    Standing now = {.mu = creal(field_dot(space, phi, residual))};
    field_combine(space, residual, 1, residual, -now.mu, phi);
    now.scale = now.mu;
    if (task->model.coupling < 0)
        now.scale -=
            2 * task->model.coupling * field_run(space, (KernelCall){KERNEL_ARC, .a = phi, .b = phi}).of[0];
    now.scale = fmax(now.scale, grid_slowest(&space->grid)); // a free, uniform gas has mu = 0
    now.residual = field_norm(space, residual) / now.scale;
    // The kinetic term magnifies rounding, so a very fine grid cannot reach the default. Nor can a high wall,
    // in which a residual costs too little energy to be told from that rounding.
    double fastest = grid_fastest(&space->grid), magnified = sqrt(fastest * fmax(fastest, task->highest));
    double default_tolerance = fmax(DEFAULT_TOLERANCE, 20 * DBL_EPSILON * magnified / now.scale);
    now.converged = now.residual <= (task->tolerance > 0 ? task->tolerance : default_tolerance);
    return now;
}

Standing relax(Relaxation *task, Field *phi) {
    if (task->model.problem->ground_method == GROUND_CG || task->model.space->grid.stencil)
        return relax_by_cg(task, phi);

    Standing standing = relax_in_imaginary_time(task, phi);
    if (standing.converged || !isfinite(standing.residual))
        return standing;
    note("imaginary time stalls at a residual of %.1e, as it does at steep walls; cg goes on from there",
         standing.residual);
    return relax_by_cg(task, phi);
}
