#include "gpe/evolution.h"

#include "core/interrupt.h"
#include "expr/cheapen.h"
#include "expr/derive.h"
#include "gpe/well.h"

#include <stdlib.h>

long evolution_tape_slots(long steps) {
    return steps + (steps + MAX_STRETCH - 1) / MAX_STRETCH;
}

// V and, for the adjoint, its derivative by each control.
static Program *compile_trap(Problem *problem, const Grid *grid, bool derivatives) {
    Arena arena = {0};
    Graph *graph = &problem->graph;
    int count = 1 + (derivatives ? problem->control_count : 0), *roots = ARENA_NEW(&arena, int, count);
    roots[0] = graph_cheapen(graph, problem->potential);
    for (int r = 1; r < count; r++)
        roots[r] = graph_cheapen(graph, graph_derivative(graph, roots[0], VARIABLE_CONTROL + r - 1));

    Lattice lattice = grid_lattice(&arena, grid);
    Program *program = program_new(graph, roots, count, &lattice);
    arena_free(&arena);
    return program;
}

Evolution evolution_open(Problem *problem, EvolutionPlan plan) {
    // With those of the stepper, and the copies that reading and writing a result take.
    enum { FIELDS_HELD = 10, STATES_HELD = 8 };
    problem_require_time(problem);
    Evolution e = {.substeps = plan.substeps ? plan.substeps : 1};
    e.model = model_open(problem, plan.backend, grid_of(problem, plan.folded),
                         FIELDS_HELD + 0.5 * problem->control_count + plan.fields, STATES_HELD + plan.states);

    Space *space = e.model.space;
    e.program = compile_trap(problem, &space->grid, plan.adjoint);
    e.stepper = stepper_new(space, &(StepperPlan){e.program, .step = problem->step / (double)e.substeps,
                                                  .hbar = problem->hbar, .local = e.model.equation.local,
                                                  .single = problem->single, .adjoint = plan.adjoint});

    e.initial = model_import(&e.model, plan.initial);
    e.target = model_import(&e.model, plan.target);
    e.psi = field_new(space);
    e.work = field_new(space);
    e.variables = problem_end_variables(problem, END_INITIAL);
    e.uniforms = NEW(double, (MAX_STRETCH + 1L) * e.program->uniform_count);
    return e;
}

void evolution_close(Evolution *e) {
    Field *fields[] = {e->initial, e->target, e->psi, e->work};
    for (int f = 0; f < COUNT_OF(fields); f++)
        field_free(e->model.space, fields[f]);
    progress_finish(&e->progress);
    e->stepper->ops->destroy(e->stepper);
    program_free(e->program);
    model_close(&e->model);
    free(e->variables);
    free(e->uniforms);
}

void evolution_show_progress(Evolution *e, const char *task, double work) {
    e->progress = progress_start(task);
    e->work_done = 0;
    e->work_planned = work;
}

static void sweep_report(Evolution *e, long work) {
    e->work_done += (double)work;
    if (e->work_planned > 0)
        progress_update(&e->progress, e->work_done / e->work_planned, "%.3g ms a step",
                        1e3 * (clock_seconds() - e->progress.started) / e->work_done);
}

double infidelity_of(double complex overlap) {
    double infidelity = 1 - creal(overlap * conj(overlap));
    return infidelity < 0 ? 0 : infidelity;
}

void evolution_load(Evolution *e, const Field *psi) {
    e->stepper->ops->load(e->stepper, WAVE_PSI, psi);
}

void evolution_fetch(Evolution *e) {
    e->stepper->ops->store(e->stepper, e->psi);
}

static void uniforms_at(Evolution *e, const Ramp *ramp, double node, double *row) {
    ramp_variables(ramp, e->model.problem, node / (double)e->substeps, e->variables);
    program_uniforms(e->program, e->variables, row);
}

// The stretch that starts at `node`, in a run from `from` to `to`.
static Stretch stretch_at(Evolution *e, const Ramp *ramp, long node, long from, long to, long tape_slot) {
    Stretch stretch = {.steps = to - node < MAX_STRETCH ? (int)(to - node) : MAX_STRETCH,
                       .uniforms = e->uniforms,
                       .tape =
                           tape_slot == NO_TAPE ? NO_TAPE : tape_slot + evolution_tape_slots(node - from)};
    stretch.end_visit = stretch.steps + 1;
    for (long k = 0; k < stretch.steps; k++)
        uniforms_at(e, ramp, (double)(node + k) + 0.5, e->uniforms + k * e->program->uniform_count);
    return stretch;
}

// The stretch starts at node `from`.
static void forward_with_onlooker(Evolution *e, Stretch stretch, long from) {
    for (int visit = from == 0 ? 0 : 1; visit <= stretch.steps; visit++)
        if ((from + visit) * e->onlooker.looks % e->onlooker.last_node < e->onlooker.looks) {
            stretch.end_visit = visit + 1;
            e->stepper->ops->forward(e->stepper, &stretch);
            stretch.first_visit = stretch.end_visit;
            e->onlooker.look(e->onlooker.context, from + visit);
        }

    stretch.end_visit = stretch.steps + 1;
    e->stepper->ops->forward(e->stepper, &stretch);
}

bool evolution_advance(Evolution *e, const Ramp *ramp, long from, long to, long tape_slot) {
    long node = from;
    for (; node < to && !interrupt_pending(); node += MAX_STRETCH) {
        Stretch stretch = stretch_at(e, ramp, node, from, to, tape_slot);
        if (e->onlooker.look)
            forward_with_onlooker(e, stretch, node);
        else
            e->stepper->ops->forward(e->stepper, &stretch);
        sweep_report(e, stretch.steps);
    }

    if (to == e->onlooker.last_node)
        e->onlooker = (Onlooker){0};
    return node >= to;
}

double evolution_hold(Evolution *e, const Ramp *ramp, long from, long to) {
    double overlaps[MAX_STRETCH][OVERLAP_SUMS], largest = 0;
    e->stepper->ops->load(e->stepper, WAVE_CHI, e->target);

    for (; from < to; from += MAX_STRETCH) {
        Stretch stretch = stretch_at(e, ramp, from, from, to, NO_TAPE);
        stretch.overlaps = overlaps[0];
        e->stepper->ops->forward(e->stepper, &stretch);
        sweep_report(e, stretch.steps);

        for (int node = 1; node < stretch.steps; node++) {
            const double *sums = overlaps[node];
            largest = fmax(
                largest, infidelity_of((sums[OVERLAP_RE] + I * sums[OVERLAP_IM]) / sqrt(sums[OVERLAP_NORM])));
        }
        if (from + stretch.steps < to) {
            evolution_fetch(e);
            largest = fmax(largest, infidelity_of(evolution_overlap(e)));
        }
    }
    return largest;
}

double complex evolution_overlap(const Evolution *e) {
    return field_dot(e->model.space, e->target, e->psi) / field_norm(e->model.space, e->psi);
}

bool evolution_adjoint(Evolution *e, const Ramp *ramp, long from, long to, long tape_slot,
                       double *derivative) {
    // A half phase lasts dt/2, and each node makes up half of a step's control.
    double weight = e->stepper->plan.step / (4 * e->model.problem->hbar);
    double *sensitivity = NEW(double, (long)MAX_STRETCH * ramp->controls);

    long node = from + (to - from - 1) / MAX_STRETCH * MAX_STRETCH;
    for (; node >= from && !interrupt_pending(); node -= MAX_STRETCH) {
        Stretch stretch = stretch_at(e, ramp, node, from, to, tape_slot);
        e->stepper->ops->backward(e->stepper, &stretch, sensitivity);
        sweep_report(e, 2L * stretch.steps);

        for (int c = 0; c < ramp->controls; c++)
            for (long k = 0; k < stretch.steps; k++) {
                double *ends = derivative + c * (ramp->steps + 1) + node + k;
                ends[0] += weight * sensitivity[k * ramp->controls + c];
                ends[1] += weight * sensitivity[k * ramp->controls + c];
            }
    }

    free(sensitivity);
    return node < from;
}

// The spare row is used, since a stretch may be under way.
void evolution_trap(Evolution *e, const Ramp *ramp, long node, Field *trap) {
    double *row = e->uniforms + (long)MAX_STRETCH * e->program->uniform_count;
    uniforms_at(e, ramp, (double)node, row);
    e->stepper->ops->potential(e->stepper, row, trap);
}

void evolution_fail(Evolution *e, const Ramp *ramp, long from, long to) {
    for (long half = 2 * from; half <= 2 * to; half++) {
        uniforms_at(e, ramp, (double)half / 2, e->uniforms);
        e->stepper->ops->potential(e->stepper, e->uniforms, e->work);
        if (!isfinite(creal(field_dot(e->model.space, e->work, e->initial))))
            trap_require_finite(e->model.problem, e->model.problem->potential, &e->model.space->grid,
                                e->variables);
    }
    fail_run("the run turned to NaN before t = %g; lower grid.step, and check that the potential is finite "
             "along the ramp",
             (double)to * e->stepper->plan.step);
}
