#include "bdg.h"

#include "base/core/text.h"
#include "base/core/vector.h"
#include "base/system/memory_limit.h"
#include "gpe/bdg/modes.h"
#include "ui/job/job_control.h"
#include "ui/job/job_plan.h"
#include "ui/job/job_states.h"
#include "ui/report/lab_terms.h"

#include <stdlib.h>

// A mode counts as even or odd if it is so to this fraction.
static const double PARITY_TOLERANCE = 1e-4;

// The real arrays of the grid's size that the solver holds: a fixed number, and more for each mode.
enum { FIXED_ARRAYS = 60, ARRAYS_PER_MODE = 12 };

static End end_named(const char *name) {
    if (name && !text_is(name, "initial") && !text_is(name, "target"))
        fail_input("--state takes initial or target, not '%s'", name);
    return name && text_is(name, "initial") ? END_INITIAL : END_TARGET;
}

static void put_modes(Archive *out, const Problem *problem, End end, Modes *modes) {
    static const char *const names[2][2] = {{"u", "v"}, {"u_imag", "v_imag"}};
    const Physics *physics = problem->physics;
    long size = problem_grid_size(problem);
    double *period = ARENA_NEW(&modes->arena, double, modes->count),
           *square = ARENA_NEW(&modes->arena, double, modes->count);
    double *parity = ARENA_NEW(&modes->arena, double, modes->count * physics->dimensions);

    for (long m = 0; m < modes->count; m++) {
        period[m] =
            PI / fabs(modes->omega[m]); // half a period of the mode, and a whole one of the infidelity
        square[m] = pow(modes->omega[m], 2) - pow(modes->growth[m], 2);
        for (int axis = 0; axis < physics->dimensions; axis++)
            parity[m * physics->dimensions + axis] =
                parity_of(problem, modes->u[0] + m * size, 1, axis, PARITY_TOLERANCE);
        if (modes->growth[m] > 0)
            warn("the %s state is unstable: mode %ld is an instability that grows at the rate %.6g%s",
                 end_names[end], m, modes->growth[m], physics->natural ? "" : "/s");
    }

    archive_put_text(out, "modes", "state", end_names[end]);
    archive_put_scale(out, "modes", "mode", "1", modes->count, NULL);
    archive_put_scale(out, "modes", "axis", "1", physics->dimensions, NULL);
    archive_put(out, "modes", "omega", DATA_REAL, result_unit(physics, "rad/s"), "mode", modes->omega);
    archive_put(out, "modes", "omega_squared", DATA_REAL, result_unit(physics, "rad^2/s^2"), "mode", square);
    archive_put(out, "modes", "growth_rate", DATA_REAL, result_unit(physics, "1/s"), "mode", modes->growth);
    archive_put(out, "modes", "period", DATA_REAL, result_unit(physics, "s"), "mode", period);
    archive_put(out, "modes", "residual", DATA_REAL, "1", "mode", modes->residual);
    archive_put(out, "modes", "parity", DATA_INTEGER, "1", "mode axis", parity);
    if (modes->angular_momentum)
        archive_put(out, "modes", "angular_momentum", DATA_INTEGER, "1", "mode", modes->angular_momentum);
    result_put_axes(out, problem, "modes");

    for (int k = 0; k < 4 && modes->u[k / 2]; k++) {
        double *values = (k % 2 ? modes->v : modes->u)[k / 2];
        vector_scale(modes->count * size, values, 1 / sqrt(problem_cell_volume(problem)), values);
        result_put_field(out, physics, "modes", names[k / 2][k % 2], DATA_REAL, "mode", values);
    }
}

void run_bdg(Job *job, const char *state_name) {
    Problem *problem = &job->problem;
    End end = end_named(state_name);
    if (!state_is_stationary(&problem->physics->state[end]))
        fail_at(problem->physics->state[end].where,
                "modes need a stationary state, and a state with a file, an amplitude or a phase need not be "
                "one; use the other --state, or remove this line");

    job_plan_modes(job);
    double size = (double)problem_grid_size(problem);
    if ((double)problem->physics->stated.bdg.modes > size / 2)
        fail_input("%ld modes are too many for a grid of %.0f points; lower bdg.modes, or raise grid.points",
                   problem->physics->stated.bdg.modes, size);

    memory_require(sizeof(double) * size *
                       (FIXED_ARRAYS + ARRAYS_PER_MODE * (double)problem->physics->stated.bdg.modes),
                   "this job", "use fewer grid.points or bdg.modes");
    job_pass_control(job);
    EvolutionOptions states = job_take_states(job, MAY_FOLD);
    if (end > problem_last_end(problem))
        fail_at((Where){problem->physics->source.file, 0},
                "the ramp ends without a trap, so there is no target to have modes; use --state initial");

    Problem placed = problem_at(problem, end);
    problem = &placed;
    State state = state_refine_on_stencil(problem, job->backend, end,
                                          end == END_INITIAL ? states.initial : states.target, states.folded);
    Arena arena = {0};
    BdgOperator bdg = bdg_operator_of(&arena, problem, end, &state, states.folded);

    free(state.psi);
    Modes modes = modes_solve(&bdg, problem);
    put_modes(&job->output, problem, end, &modes);
    lab_note(lab_frequencies((Reading){&arena, &job->output, problem}));
    note("%ld modes, from %.8g to %.8g%s; largest residual %.1e", modes.count, modes.omega[0],
         modes.omega[modes.count - 1], problem->physics->natural ? "" : " rad/s",
         vector_largest(modes.count, modes.residual));

    bdg_operator_close(&bdg);
    arena_free(&modes.arena);
    arena_free(&arena);
}
