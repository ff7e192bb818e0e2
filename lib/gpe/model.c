#include "gpe/model.h"

#include "gpe/well.h"
#include "problem/trap.h"

#include <stdlib.h>

Model model_open(Problem *problem, const Backend *backend, Grid grid, double fields, double states) {
    memory_require(16 * (fields * (double)grid.size + states * (double)problem_grid_size(problem)),
                   "this job", "use fewer grid.points, time.snapshots or bdg.modes, or less optimize.memory");
    return (Model){problem, backend->open(&grid),
                   problem->coupling / (problem->hbar * grid_point_volume(&grid))};
}

void model_close(Model *model) {
    model->space->backend->close(model->space);
}

// Past 4096 points, moving a state to the folded grid would take longer than folding saves.
bool axis_may_fold(const Problem *problem, int axis) {
    int points = problem->points[axis];
    return problem->use_symmetry && points % 2 == 0 && points >= 4 && points <= 4096;
}

int grid_parity(const Problem *problem, const double *values, int parts, int axis, double tolerance) {
    long n = problem->points[axis], stride = parts * problem_stride(problem, axis),
         size = parts * problem_grid_size(problem);
    double even = 0, odd = 0;
    for (long block = 0; block < size; block += n * stride)
        for (long j = 0; j < n; j++)
            for (long i = 0; i < stride; i++) {
                double here = values[block + j * stride + i],
                       there = values[block + (j ? n - j : 0) * stride + i];
                even += (here + there) * (here + there);
                odd += (here - there) * (here - there);
            }
    return odd <= tolerance * tolerance * even ? 1 : even <= tolerance * tolerance * odd ? -1 : 0;
}

unsigned problem_foldable(Problem *problem) {
    unsigned foldable = 0;
    for (int axis = 0; axis < problem->dimensions; axis++) {
        bool even =
            axis_may_fold(problem, axis) && (problem->duration == 0 || trap_is_always_even(problem, axis));
        for (End end = END_INITIAL; end <= END_TARGET; end++) {
            const StateSpec *state = &problem->state[end];
            even = even && state->odd_axis != axis && trap_is_even_at(problem, state->potential, axis, end) &&
                   (state->phase < 0 || trap_is_even_at(problem, state->phase, axis, end));
        }
        foldable |= (unsigned)even << axis;
    }
    return foldable;
}

unsigned state_even_axes(const Problem *problem, const double complex *psi, unsigned among) {
    const double tolerance = 1e-7;
    for (int axis = 0; axis < problem->dimensions; axis++)
        if (among >> axis & 1 && grid_parity(problem, (const double *)psi, 2, axis, tolerance) != 1)
            among &= ~(1U << axis);
    return among;
}

Field *model_import(const Model *model, const double complex *state) {
    Field *field = field_new(model->space);
    double complex *kept = grid_fold(&model->space->grid, state);
    model->space->backend->upload(model->space, field, kept);
    free(kept);
    field_normalize(model->space, field);
    return field;
}

double complex *model_export(const Model *model, const Field *field) {
    const Grid *grid = &model->space->grid;
    double complex *kept = field_values(model->space, field);
    double scale = 1 / sqrt(grid_point_volume(grid));
    for (long i = 0; i < grid->size; i++)
        kept[i] *= scale;
    double complex *state = grid_unfold(grid, kept);
    free(kept);
    return state;
}

Field *model_real_field(const Model *model, const double *values) {
    double complex *widened = NEW(double complex, model->space->grid.size);
    for (long i = 0; i < model->space->grid.size; i++)
        widened[i] = values[i];

    Field *field = field_new(model->space);
    model->space->backend->upload(model->space, field, widened);
    free(widened);
    return field;
}

double model_written_mu(const Model *model, End end, const Field *state, Field *work) {
    const Problem *problem = model->problem;
    double *variables = problem_end_variables(problem, end);
    double *written = trap_sample(problem, problem->state[end].potential, &model->space->grid, variables);
    Field *trap = model_real_field(model, written);
    Observables seen = model_observe(model, state, trap, work);
    field_free(model->space, trap);
    free(written);
    free(variables);
    return observables_mu(&seen);
}

Field *model_holding_trap(const Model *model, End end, const Field *state, Field *work, double *floor) {
    Well well =
        well_at_end(model->problem, end, &model->space->grid, model_written_mu(model, end, state, work));
    Field *trap = model_real_field(model, well.trap);
    *floor = well.floor;
    free(well.trap);
    return trap;
}

void model_hamiltonian(const Model *model, Field *out, const Field *in, const Field *trap,
                       const Field *density_of, double shift) {
    field_scale(model->space, out, 1, in);
    field_filter(model->space, out, KERNEL_KINETIC, 0);
    field_run(model->space, (KernelCall){KERNEL_ADD_LOCAL, .out = out, .a = in, .b = density_of, .v = trap,
                                         .p = {model->coupling, -shift}});
}

Observables model_observe(const Model *model, const Field *psi, const Field *trap, Field *work) {
    Space *space = model->space;
    Sums moments = field_run(space, (KernelCall){KERNEL_MOMENTS, .a = psi, .v = trap});
    double norm = moments.of[MOMENT_NORM];
    field_scale(space, work, 1 / sqrt(norm * (double)space->grid.size), psi);
    field_to_spectrum(space, work);
    Sums spectrum = field_run(space, (KernelCall){KERNEL_SPECTRUM, .a = work});
    Observables seen = {.norm = norm,
                        .trap = moments.of[MOMENT_TRAP] / norm,
                        .interaction = model->coupling / 2 * moments.of[MOMENT_DENSITY] / (norm * norm)};
    for (int axis = 0; axis < model->problem->dimensions; axis++) {
        int s = grid_slot_of(&space->grid, axis);
        seen.kinetic += seen.axis_kinetic[axis] = spectrum.of[s];
        double offset = space->grid.slot[s].folded ? 0 : moments.of[MOMENT_MEAN + s] / norm;
        double variance = fmax(moments.of[MOMENT_SQUARE + s] / norm - offset * offset, 0);
        seen.mean[axis] = space->grid.slot[s].centre + offset;
        seen.width[axis] = sqrt(variance);
        seen.rms[axis] = sqrt(variance + seen.mean[axis] * seen.mean[axis]);
        seen.edge[axis] = fmin(moments.of[MOMENT_EDGE + s] / norm, 1);
        seen.high[axis] = spectrum.of[3 + s];
    }
    return seen;
}

double observables_energy(const Observables *seen) {
    return seen->kinetic + seen->trap + seen->interaction;
}

double observables_mu(const Observables *seen) {
    return observables_energy(seen) + seen->interaction;
}

double observables_scale(const Observables *seen) {
    return seen->kinetic + seen->trap + 2 * fabs(seen->interaction);
}

double observables_response(const Observables *seen, const Grid *grid) {
    return 2 * seen->kinetic + 3.5 * fabs(seen->interaction) + grid_slowest(grid);
}
