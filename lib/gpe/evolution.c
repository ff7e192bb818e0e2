#include "gpe/evolution.h"

#include "core/interrupt.h"
#include "gpe/well.h"

#include <stdlib.h>

// A stretch of m steps keeps m + 1 states.
static long tape_slot(long node) {
    return node + node / MAX_STRETCH;
}

Evolution evolution_open(Problem *problem, EvolutionPlan plan) {
    problem_require_time(problem);
    Grid grid = grid_of(problem, plan.folded);
    Evolution e = {.substeps = plan.substeps ? plan.substeps : 1};
    long slots = tape_slot(problem->steps) + 1;
    double tape_fields = (double)slots * (problem->single ? 0.5 : 1);
    if (!plan.adjoint || 16 * tape_fields * (double)grid.size > problem->optimize.memory)
        tape_fields = 0;
    e.model = model_open(problem, plan.backend, grid, 10 + 0.5 * problem->control_count + tape_fields,
                         8 + plan.states);
    Space *space = e.model.space;
    e.program = program_new(problem, &space->grid, plan.adjoint);
    e.stepper = stepper_new(space, &(StepperPlan){e.program, problem->step / (double)e.substeps,
                                                  problem->hbar, e.model.coupling, problem->single,
                                                  plan.adjoint, tape_fields > 0 ? slots : 0});
    e.initial = model_import(&e.model, plan.initial);
    e.target = model_import(&e.model, plan.target);
    e.psi = field_new(space);
    e.work = field_new(space);
    e.variables = NEW(double, VARIABLE_CONTROL + problem->control_count);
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

bool evolution_has_tape(const Evolution *e) {
    return e->stepper->plan.tape_slots > 0;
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

static Stretch stretch_from(Evolution *e, const Ramp *ramp, long from, long end, bool taped) {
    Stretch stretch = {end - from < MAX_STRETCH ? (int)(end - from) : MAX_STRETCH, e->uniforms,
                       taped && evolution_has_tape(e) ? tape_slot(from) : -1};
    stretch.end_visit = stretch.steps + 1;
    for (long k = 0; k < stretch.steps; k++)
        uniforms_at(e, ramp, (double)(from + k) + 0.5, e->uniforms + k * e->program->uniform_count);
    return stretch;
}

// The stretch starts at node `from`, and the run ends at `to`.
static void forward_with_onlooker(Evolution *e, Stretch stretch, long from, long to) {
    for (int visit = from == 0 ? 0 : 1; visit <= stretch.steps; visit++)
        if ((from + visit) * e->onlooker.looks % to < e->onlooker.looks) {
            stretch.end_visit = visit + 1;
            e->stepper->ops->forward(e->stepper, &stretch);
            stretch.first_visit = stretch.end_visit;
            e->onlooker.look(e->onlooker.context, from + visit);
        }

    stretch.end_visit = stretch.steps + 1;
    e->stepper->ops->forward(e->stepper, &stretch);
}

bool evolution_advance(Evolution *e, const Ramp *ramp, long from, long to, bool taped) {
    for (; from < to && !interrupt_pending(); from += MAX_STRETCH) {
        Stretch stretch = stretch_from(e, ramp, from, to, taped);
        if (e->onlooker.look)
            forward_with_onlooker(e, stretch, from, to);
        else
            e->stepper->ops->forward(e->stepper, &stretch);
        sweep_report(e, stretch.steps);
    }
    e->onlooker = (Onlooker){0};
    return from >= to;
}

double evolution_hold(Evolution *e, const Ramp *ramp, long from, long to) {
    double overlaps[MAX_STRETCH][OVERLAP_SUMS], largest = 0;
    e->stepper->ops->load(e->stepper, WAVE_CHI, e->target);

    for (; from < to; from += MAX_STRETCH) {
        Stretch stretch = stretch_from(e, ramp, from, to, false);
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

bool evolution_retreat(Evolution *e, const Ramp *ramp, const Field *chi, double *derivative) {
    // A half phase lasts dt/2, and each node makes up half of a step's control.
    double weight = e->stepper->plan.step / (4 * e->model.problem->hbar);
    double *sensitivity = NEW(double, (long)MAX_STRETCH * ramp->controls);
    long from = (ramp->steps - 1) / MAX_STRETCH * MAX_STRETCH;
    e->stepper->ops->load(e->stepper, WAVE_CHI, chi);
    for (; from >= 0 && !interrupt_pending(); from -= MAX_STRETCH) {
        Stretch stretch = stretch_from(e, ramp, from, ramp->steps, true);
        e->stepper->ops->backward(e->stepper, &stretch, sensitivity);
        sweep_report(e, 2L * stretch.steps);
        for (int c = 0; c < ramp->controls; c++)
            for (long k = 0; k < stretch.steps; k++) {
                double *nodes = derivative + c * (ramp->steps + 1) + from + k;
                nodes[0] += weight * sensitivity[k * ramp->controls + c];
                nodes[1] += weight * sensitivity[k * ramp->controls + c];
            }
    }
    free(sensitivity);
    return from < 0;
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
