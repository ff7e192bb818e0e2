#include "gpe/hamiltonian/hamiltonian.h"

#include "base/system/memory_limit.h"
#include "model/problem/trap.h"

#include <assert.h>
#include <stdlib.h>

// The condensate has one internal state.
enum { COMPONENTS = 1 };

Hamiltonian hamiltonian_open(Problem *problem, const Backend *backend, Grid grid, double fields,
                             double states) {
    memory_require(sizeof(double complex) *
                       (fields * (double)grid.size + states * (double)problem_grid_size(problem)),
                   "this job", "use fewer grid.points, time.snapshots or bdg.modes, or less optimize.memory");
    Space *space = backend->open(&grid, COMPONENTS);
    return (Hamiltonian){problem, space, equation_of(problem, grid_point_volume(&grid)),
                         dipoles_open(problem, space)};
}

void hamiltonian_close(Hamiltonian *hamiltonian) {
    dipoles_close(hamiltonian->dipoles);
    hamiltonian->space->backend->close(hamiltonian->space);
}

Field *hamiltonian_import(const Hamiltonian *hamiltonian, const double complex *state) {
    Field *field = field_new(hamiltonian->space);
    double complex *kept = grid_fold(&hamiltonian->space->grid, state);
    field_upload(hamiltonian->space, field, kept);
    free(kept);
    field_normalize(hamiltonian->space, field);
    return field;
}

double complex *hamiltonian_export(const Hamiltonian *hamiltonian, const Field *field) {
    const Grid *grid = &hamiltonian->space->grid;
    double complex *kept = field_download(hamiltonian->space, field);
    double scale = 1 / sqrt(grid_point_volume(grid));
    for (long i = 0; i < grid->size; i++)
        kept[i] *= scale;
    double complex *state = grid_unfold(grid, kept);
    free(kept);
    return state;
}

Field *hamiltonian_real_field(const Hamiltonian *hamiltonian, const double *values) {
    double complex *widened = NEW(double complex, hamiltonian->space->grid.size);
    for (long i = 0; i < hamiltonian->space->grid.size; i++)
        widened[i] = values[i];

    Field *field = field_new(hamiltonian->space);
    field_upload(hamiltonian->space, field, widened);
    free(widened);
    return field;
}

// A state's mu / hbar in the potential of one end, as written in the problem file.
static double written_mu(const Hamiltonian *hamiltonian, End end, const Field *state, Field *work) {
    const Problem *problem = hamiltonian->problem;
    double *variables = physics_end_variables(problem->physics, end);
    double *written =
        trap_sample(problem, problem->physics->state[end].potential, &hamiltonian->space->grid, variables);
    Field *trap = hamiltonian_real_field(hamiltonian, written);
    Observables observed = hamiltonian_observe(hamiltonian, state, trap, work);
    field_free(hamiltonian->space, trap);
    free(written);
    free(variables);
    return observables_mu(&observed);
}

double hamiltonian_residual_in(const Hamiltonian *hamiltonian, const Well *well, const Field *state,
                               Field *work) {
    Field *trap = hamiltonian_real_field(hamiltonian, well->trap);
    double mu = hamiltonian_apply(hamiltonian, work, state, trap, state, 0);
    field_free(hamiltonian->space, trap);
    return field_combine(hamiltonian->space, work, 1, work, -mu, state);
}

Well hamiltonian_holding_well(const Hamiltonian *hamiltonian, End end, const Field *state, Field *work) {
    // Unless the state's residual is this many times larger in the raised V, that V is taken: the state is
    // then also its ground state.
    const double margin = 2;
    const Grid *grid = &hamiltonian->space->grid;
    Well raised = well_at_end(hamiltonian->problem, end, grid, written_mu(hamiltonian, end, state, work));
    if (!raised.is_raised || raised.has_lower_slope)
        return raised;

    Well written = well_as_written(hamiltonian->problem, end, grid);
    bool is_raised = hamiltonian_residual_in(hamiltonian, &raised, state, work) <=
                     margin * hamiltonian_residual_in(hamiltonian, &written, state, work);
    free(is_raised ? written.trap : raised.trap);
    return is_raised ? raised : written;
}

Field *hamiltonian_holding_trap(const Hamiltonian *hamiltonian, End end, const Field *state, Field *work,
                                double *floor) {
    Well well = hamiltonian_holding_well(hamiltonian, end, state, work);
    Field *trap = hamiltonian_real_field(hamiltonian, well.trap);
    *floor = well.floor;
    free(well.trap);
    return trap;
}

const Field *hamiltonian_with_dipoles(const Hamiltonian *hamiltonian, const Field *trap, const Field *state) {
    if (hamiltonian->equation.dipolar == 0)
        return trap;
    Field *sum = dipoles_of_product(hamiltonian->dipoles, state, state);
    field_combine(hamiltonian->space, sum, hamiltonian->equation.dipolar, sum, 1, trap);
    return sum;
}

double hamiltonian_add_potential(const Hamiltonian *hamiltonian, Field *out, const Field *kinetic,
                                 const Field *in, const Field *trap, const Field *state, double shift) {
    KernelCall call = {KERNEL_HAMILTONIAN,
                       .out = out,
                       .a = in,
                       .b = kinetic,
                       .state = state,
                       .trap = hamiltonian_with_dipoles(hamiltonian, trap, state),
                       .shift = -shift,
                       .local = hamiltonian->equation.local};
    return field_run(hamiltonian->space, call).overlap.re;
}

double hamiltonian_apply(const Hamiltonian *hamiltonian, Field *out, const Field *in, const Field *trap,
                         const Field *state, double shift) {
    assert(out != in);
    field_kinetic(hamiltonian->space, out, in);
    return hamiltonian_add_potential(hamiltonian, out, out, in, trap, state, shift);
}

ArcSums hamiltonian_arc(const Hamiltonian *hamiltonian, const Field *state, const Field *towards) {
    Space *space = hamiltonian->space;
    ArcSums sums = field_run(space, (KernelCall){KERNEL_ARC, .a = towards, .state = state,
                                                 .local = hamiltonian->equation.local})
                       .arc;
    if (hamiltonian->equation.dipolar == 0)
        return sums;

    Field *u = hamiltonian->dipoles->work[1], *w = hamiltonian->dipoles->work[2];
    field_product(space, u, towards, towards);
    field_product(space, w, state, state);
    field_combine(space, u, 1, u, -1, w);
    field_product(space, w, state, towards);

    Field *potential = dipoles_of_product(hamiltonian->dipoles, state, towards);
    sums.ww += hamiltonian->equation.dipolar * creal(field_dot(space, w, potential));
    sums.uw += hamiltonian->equation.dipolar * creal(field_dot(space, u, potential));
    field_copy(space, potential, u);
    dipoles_convolve(hamiltonian->dipoles, potential);
    sums.uu += hamiltonian->equation.dipolar * creal(field_dot(space, u, potential));
    return sums;
}

MomentSums hamiltonian_moments(const Hamiltonian *hamiltonian, const Field *psi, const Field *trap) {
    Equation equation =
        equation_with_fraction(hamiltonian->equation, 1 / creal(field_dot(hamiltonian->space, psi, psi)));
    MomentSums sums = field_run(hamiltonian->space,
                                (KernelCall){KERNEL_MOMENTS, .a = psi, .trap = trap, .local = equation.local})
                          .moments;
    if (hamiltonian->equation.dipolar == 0)
        return sums;

    Field *density = hamiltonian->dipoles->work[1];
    field_product(hamiltonian->space, density, psi, psi);
    double dipolar = equation.dipolar * creal(field_dot(hamiltonian->space, density,
                                                        dipoles_of_product(hamiltonian->dipoles, psi, psi)));
    sums.local_potential += dipolar;
    sums.local_energy += dipolar / 2;
    return sums;
}

Observables hamiltonian_observe(const Hamiltonian *hamiltonian, const Field *psi, const Field *trap,
                                Field *work) {
    const Grid *grid = &hamiltonian->space->grid;
    MomentSums moments = hamiltonian_moments(hamiltonian, psi, trap);
    double norm = moments.norm;
    SpectrumSums spectrum = field_spectrum(hamiltonian->space, psi, sqrt(norm), work);
    Observables observed = {.norm = norm,
                            .trap = moments.trap / norm,
                            .interaction = moments.local_energy / norm,
                            .mean_field = moments.local_potential / norm};

    for (int axis = 0; axis < hamiltonian->problem->physics->dimensions; axis++) {
        int s = grid_dim_of(grid, axis);
        observed.axis_kinetic[axis] = spectrum.kinetic[s];
        observed.kinetic += spectrum.kinetic[s];
        observed.edge[axis] = fmin(moments.edge[s] / norm, 1);
        observed.high[axis] = spectrum.high[s];

        double offset = dim_is_folded(&grid->dim[s]) ? 0 : moments.position[s] / norm;
        double variance = fmax(moments.square[s] / norm - offset * offset, 0);
        observed.mean[axis] = grid->dim[s].centre + offset;
        observed.width[axis] = sqrt(variance);
        observed.rms[axis] = hypot(observed.width[axis], observed.mean[axis]);
    }
    return observed;
}
