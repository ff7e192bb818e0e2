#include "gpe/dynamics/evolution.h"

#include "base/core/modulus.h"
#include "base/system/memory_limit.h"
#include "gpe/cloud/filled_axes.h"
#include "gpe/frame/interpolate.h"
#include "gpe/trap/well.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

static void open_stepper(Evolution *e, EvolutionOptions options) {
    Problem *problem = e->hamiltonian.problem;
    const Grid *grid = &e->hamiltonian.space->grid;
    e->trap = potential_program_new(problem, grid,
                                    (PotentialProgramOptions){e->tracker.moving, e->tracker.scaling,
                                                              options.adjoint, options.takes_means,
                                                              e->hamiltonian.space->backend->separates});
    e->trap.outputs.coefficients = options.adjoint && e->couplings.follow_controls ? LOCAL_COEFFICIENTS : 0;
    StepperOptions stepping = {e->trap.program,
                               e->trap.outputs,
                               .step = e->tracker.step,
                               .hbar = problem->physics->hbar,
                               .single = problem->grid.single,
                               .adjoint = options.adjoint,
                               .by_node = e->trap.by_node,
                               .stretches = e->tracker.scaling != 0,
                               .dipoles =
                                   e->hamiltonian.dipoles ? e->hamiltonian.dipoles->convolution : NULL};

    TensorGrid tensor_grid = grid_as_tensor(&e->arena, grid);
    for (int s = 0; s < 3 && e->hamiltonian.equation.absorbs; s++) {
        const StorageAxis *dim = &grid->dim[s];
        double *factors = ARENA_NEW(&e->arena, double, dim->count);
        for (int j = 0; j < dim->count; j++)
            factors[j] =
                dim->axis < 0
                    ? 1
                    : exp(-stepping.step / 2 *
                          equation_absorption(problem, dim->axis, tensor_grid.position[s][j] - dim->centre));
        stepping.absorber[s] = factors;
    }
    e->stepper = stepper_new(e->hamiltonian.space, &stepping);
}

static void allocate_rows(Evolution *e) {
    const Program *program = e->trap.program;
    long nodes = MAX_BATCH_STEPS + 1L,
         means = e->trap.outputs.means * (e->hamiltonian.problem->run_steps + 1);
    memory_require(2 * sizeof(double) * (double)means, "the running cost", "use a longer grid.step");
    e->uniforms = ARENA_NEW(&e->arena, double, (nodes + 1) * program->uniform_count);
    e->sums = ARENA_NEW(&e->arena, double, (program->output_count + OVERLAP_SUMS) * nodes);
    e->nodes = ARENA_NEW(&e->arena, NodeTerms, nodes);
    e->means = ARENA_NEW(&e->arena, double, means);
    e->weights = ARENA_NEW(&e->arena, double, means);
}

EvolutionOptions evolution_between(const Backend *backend, const EndStates *states) {
    return (EvolutionOptions){.backend = backend,
                              .initial = states->at[END_INITIAL].psi,
                              .target = states->at[END_TARGET].psi,
                              .folded = states->folded};
}

void evolution_open(Evolution *e, Problem *problem, EvolutionOptions options) {
    assert(options.initial);
    // The counts include the stepper's fields, and the copies that reading and writing a result take.
    enum { FIELDS_HELD = 10, FIELDS_FOR_FRAME = 6, FULL_STATES_HELD = 8 };
    bool moves = problem->grid.frame != FRAME_FIXED;
    *e = (Evolution){.substeps = options.substeps ? options.substeps : 1};
    e->hamiltonian = hamiltonian_open(problem, options.backend, grid_of(problem, options.folded),
                                      FIELDS_HELD + moves * FIELDS_FOR_FRAME +
                                          0.5 * problem->physics->control_count + options.fields,
                                      FULL_STATES_HELD + options.states);

    Space *space = e->hamiltonian.space;
    e->couplings = couplings_open(problem, grid_point_volume(&space->grid));
    e->initial = hamiltonian_import(&e->hamiltonian, options.initial);
    e->target = options.target ? hamiltonian_import(&e->hamiltonian, options.target) : field_new(space);
    e->psi = field_new(space);
    e->work = field_new(space);
    e->carried = moves ? field_new(space) : NULL;
    e->saved = moves ? field_new(space) : NULL;

    e->frame = e->initial_frame =
        options.frame ? *options.frame : frame_at_rest(problem, problem->placement[END_INITIAL]);
    e->tracker = tracker_open(&e->hamiltonian, e->substeps,
                              !moves           ? 0
                              : options.pinned ? *options.pinned
                                               : filled_axes(problem));
    open_stepper(e, options);
    allocate_rows(e);
}

void evolution_close(Evolution *e) {
    Field *fields[] = {e->initial, e->target, e->psi, e->work, e->carried, e->saved};
    for (int f = 0; f < COUNT_OF(fields) && fields[f]; f++)
        field_free(e->hamiltonian.space, fields[f]);
    progress_finish(&e->progress);
    e->stepper->ops->destroy(e->stepper);
    potential_program_free(&e->trap);
    tracker_close(&e->tracker);
    couplings_close(&e->couplings);
    hamiltonian_close(&e->hamiltonian);
    arena_free(&e->arena);
}

void evolution_show_progress(Evolution *e, const char *task, double work) {
    e->progress = progress_start(task);
    e->work_done = 0;
    e->work_planned = work;
}

double infidelity_of(double complex overlap) {
    double infidelity = 1 - squared_modulus(overlap);
    return infidelity < 0 ? 0 : infidelity;
}

void evolution_load(Evolution *e, const Field *psi) {
    e->stepper->ops->load(e->stepper, FIELD_PSI, psi);
}

void evolution_fetch(Evolution *e) {
    e->stepper->ops->store(e->stepper, e->psi);
}

void evolution_start(Evolution *e, const Ramp *ramp) {
    evolution_load(e, e->initial);
    e->frame = e->initial_frame;
    e->hamiltonian.equation.local = couplings_local(&e->couplings, ramp, 0);
    if (e->tracker.path && !e->keeps_path)
        tracker_start(&e->tracker, ramp, &e->frame, e->initial, e->work);
}

const Field *evolution_target(Evolution *e) {
    const Problem *problem = e->hamiltonian.problem;
    Space *space = e->hamiltonian.space;
    ComovingFrame home = frame_at_rest(problem, problem->placement[END_TARGET]);
    if (!problem->has_target || frame_is_same(&home, &e->frame))
        return e->target;

    double complex *target = field_download(space, e->target);
    double complex *carried = interpolate_state(problem->physics, (GridInFrame){&space->grid, &home},
                                                (GridInFrame){&space->grid, &e->frame}, target);
    field_upload(space, e->carried, carried);
    free(carried);
    free(target);
    return e->carried;
}

double complex evolution_overlap(Evolution *e) {
    Space *space = e->hamiltonian.space;
    return field_dot(space, evolution_target(e), e->psi) /
           (equation_counts_missing(e->hamiltonian.equation) ? 1 : field_norm(space, e->psi));
}

Observables evolution_observe(Evolution *e, const Field *trap) {
    return frame_observe(&e->hamiltonian, &e->frame, e->psi, trap, e->work);
}

double complex *evolution_export(const Evolution *e) {
    double complex *psi = hamiltonian_export(&e->hamiltonian, e->psi);
    frame_to_lab(e->hamiltonian.problem, &e->frame, psi, false);
    return psi;
}

Problem evolution_placed_problem(const Evolution *e) {
    return problem_placed(e->hamiltonian.problem, frame_placement(e->hamiltonian.problem, &e->frame));
}

Grid evolution_placed_grid(const Evolution *e) {
    return frame_grid(&e->hamiltonian.space->grid, &e->frame);
}

// Uses the spare row of uniforms, since a batch may be under way.
void evolution_trap(Evolution *e, const Ramp *ramp, double node, Field *trap) {
    double *row = e->uniforms + (MAX_BATCH_STEPS + 1L) * e->trap.program->uniform_count,
           time = node / (double)e->substeps;
    potential_program_row(&e->trap, ramp, &(NodeSetting){time, time, time, e->frame, e->frame, 1}, row);
    e->stepper->ops->potential(e->stepper, row, trap);
}

Failure *evolution_failure(Evolution *e, const Ramp *ramp, long from, long to) {
    const Problem *problem = e->hamiltonian.problem;
    for (long half = 2 * from; half <= 2 * to; half++) {
        if (e->tracker.path)
            e->frame = e->tracker.path[half / 2];
        Grid grid = evolution_placed_grid(e);
        LocalTerm local = couplings_local(&e->couplings, ramp, (double)half / (2 * (double)e->substeps));
        if (!isfinite(local_potential(local, 1)))
            return failure_of_run(
                FAILURE_NOT_FINITE,
                "the coupling is not finite at t = %g; bound the controls, or correct its formula in [atoms]",
                (double)half / 2 * e->tracker.step);
        evolution_trap(e, ramp, (double)half / 2, e->work);
        if (isfinite(creal(field_dot(e->hamiltonian.space, e->work, e->initial))))
            continue;
        Failure *failure = trap_check_finite(problem, problem->physics->potential, &grid, e->trap.variables);
        if (failure)
            return failure;
    }
    return failure_of_run(
        FAILURE_NOT_FINITE,
        "the run turned to NaN before t = %g; lower grid.step, and check that the potential is finite "
        "along the ramp",
        (double)to * e->stepper->options.step);
}
