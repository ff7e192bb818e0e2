#include "model/equation/equation.h"

#include "model/equation/axial.h"
#include "model/problem/trap.h"

LocalTerm equation_local(const Physics *physics, double volume, const double couplings[COUPLING_COUNT]) {
    LocalTerm local = {couplings[COUPLING_CONTACT] / physics->hbar, couplings[COUPLING_LHY] / physics->hbar,
                       physics->loss};
    return local_for_density(local, 1 / volume);
}

Equation equation_of(const Problem *problem, double volume) {
    const Physics *physics = problem->physics;
    return (Equation){equation_local(physics, volume, problem->couplings),
                      physics->dipolar / (physics->hbar * volume), problem->grid.absorb > 0};
}

Equation equation_with_fraction(Equation equation, double fraction) {
    equation.local = local_for_density(equation.local, fraction);
    equation.dipolar = equation.dipolar == 0 ? 0 : fraction * equation.dipolar; // the fraction may be NaN
    return equation;
}

double equation_min_coupling(Equation equation) {
    return local_slope(equation.local, 0) + fmin(-equation.dipolar, 2 * equation.dipolar);
}

// The energy over hbar of a free Gaussian of `width` across the dipoles and width / `aspect` along them. The
// density is taken as uniform over the volume that gives the Gaussian's mean density, which errs towards
// binding.
static double gaussian_energy(const Problem *problem, double width, double aspect, double anisotropy) {
    const Physics *physics = problem->physics;
    int d = physics->dimensions;
    double kinetic = (d - 1 + aspect * aspect) * physics->hbar / (4 * physics->mass * width * width);
    Equation equation = equation_of(problem, pow(sqrt(2 * PI) * width, d) / aspect);
    return kinetic + local_energy(equation.local, 1) + equation.dipolar * anisotropy / 2;
}

// The mean of 3 cos^2(theta) - 1 over the spectrum of a Gaussian with any three widths. In that spectrum, the
// mean of k_a^2 / k^2 is the demagnetizing factor of an ellipsoid with those half axes.
static double ellipsoid_anisotropy(const double widths[3], const double dipole_axis[3]) {
    enum { PARTS = 120 };                    // of the trapezoid rule in log s
    const double first = -20, spacing = 0.4; // of log(s / volume^(2/3))
    double unit = pow(widths[0] * widths[1] * widths[2], 2.0 / 3), mean = 0;
    for (int k = 0; k < PARTS; k++) {
        double s = exp(first + k * spacing), product = 1, along = 0;
        for (int a = 0; a < 3; a++) {
            double square = widths[a] * widths[a] / unit + s;
            product *= square;
            along += dipole_axis[a] * dipole_axis[a] / square;
        }
        mean += spacing * s * along / (2 * sqrt(product));
    }
    return 3 * mean - 1;
}

double equation_gaussian_energy(const Problem *problem, const double widths[3]) {
    double volume = 1;
    for (int a = 0; a < problem->physics->dimensions; a++)
        volume *= sqrt(2 * PI) * widths[a];
    Equation equation = equation_of(problem, volume);
    double dipolar = equation.dipolar == 0
                         ? 0
                         : equation.dipolar * ellipsoid_anisotropy(widths, problem->physics->dipole_axis);
    return local_energy(equation.local, 1) + dipolar / 2;
}

bool equation_binds(const Problem *problem, double widths[3]) {
    const Physics *physics = problem->physics;
    // The scan covers 15 decades of widths, and shapes that grow ever longer or flatter, as the dipoles
    // favour.
    enum { WIDTHS = 700, ASPECTS = 9 };
    const double longer = 0.7, flatter = 1.4;
    const double narrowest = physics->natural ? 1e-7 : 1e-12, ratio = 1.05; // the first width, and its growth
    double least = INFINITY;
    if (!equation_attracts(equation_of(problem, 1)))
        return false;

    for (int shape = 0; shape < (physics->dipolar != 0 ? ASPECTS : 1); shape++) {
        double aspect = pow(physics->dipolar > 0 ? longer : flatter, shape),
               anisotropy = ellipsoid_anisotropy((double[]){1, 1, 1 / aspect}, (double[]){0, 0, 1}),
               energies[3] = {-INFINITY, -INFINITY};
        for (int k = 0; k < WIDTHS; k++) {
            double width = narrowest * pow(ratio, k);
            energies[2] = gaussian_energy(problem, width * ratio, aspect, anisotropy);
            if (energies[1] < fmin(fmin(energies[0], energies[2]), least)) {
                least = energies[1];
                for (int a = 0; a < 3; a++)
                    widths[a] =
                        width * sqrt(1 + (1 / (aspect * aspect) - 1) * pow(physics->dipole_axis[a], 2));
            }
            energies[0] = energies[1];
            energies[1] = energies[2];
        }
    }
    return isfinite(least);
}

bool equation_attracts(Equation equation) {
    return equation_min_coupling(equation) < 0 || equation.local.lhy < 0;
}

// The LHY term cancels an attraction a at n = (a / gamma)^2, where a n is the energy at stake.
bool equation_may_collapse(Equation equation, double fastest) {
    double attraction = -equation_min_coupling(equation), lhy = equation.local.lhy;
    return equation_attracts(equation) && (lhy <= 0 || attraction * pow(attraction / lhy, 2) > fastest);
}

bool equation_may_ever_collapse(const Problem *problem) {
    Equation equation = equation_of(problem, 1);
    bool varies = !graph_is_constant(problem->graph, problem->physics->coupling_nodes[COUPLING_CONTACT]);
    return problem->physics->dimensions > 1 && equation.local.lhy <= 0 &&
           (varies || equation_attracts(equation));
}

bool equation_is_reversible(Equation equation) {
    return !equation.absorbs && equation.local.loss == 0;
}

bool equation_counts_missing(Equation equation) {
    return equation.absorbs && equation.local.loss == 0;
}

// Whether the interaction is the same after a mirror across the axis.
static bool interaction_is_even(const Physics *physics, int axis) {
    const double *n = physics->dipole_axis;
    return physics->dipolar == 0 || n[axis] == 0 || (n[(axis + 1) % 3] == 0 && n[(axis + 2) % 3] == 0);
}

// The rate grows without limit at the edge, so nothing gets through at any speed, and starts so gently that
// wavelengths shorter than the layer are hardly reflected.
double equation_absorption(const Problem *problem, int axis, double offset) {
    const double strength = 0.58;    // in units of the recoil frequency of a wavelength as long as the layer
    const double deepest = 1 - 1e-6; // of the layer, so that the rate on the edge itself is finite
    double width = problem->grid.absorb, depth = fabs(offset) - problem->grid.box[axis] / 2 + width;
    if (width == 0 || depth <= 0)
        return 0;

    double u = fmin(depth / width, deepest),
           recoil = problem->physics->hbar / (2 * problem->physics->mass) * pow(2 * PI / width, 2);
    return strength * recoil * (1 / pow(1 - u, 2) + 1 / pow(1 + u, 2) - 2);
}

bool axis_may_fold(const Problem *problem, int axis) {
    return problem->physics->stated.symmetry != SYMMETRY_NONE &&
           interaction_is_even(problem->physics, axis) && problem->grid.points[axis] % 2 == 0 &&
           problem->grid.points[axis] >= 4;
}

unsigned equation_foldable_axes(Problem *problem) {
    const Physics *physics = problem->physics;
    unsigned foldable = 0;
    for (int axis = 0; axis < physics->dimensions; axis++) {
        bool even =
            axis_may_fold(problem, axis) && (physics->duration == 0 || trap_is_always_even(problem, axis));
        for (End end = END_INITIAL; end <= problem_last_end(problem); end++) {
            const StateSpec *state = &physics->state[end];
            even = even && problem->placement[end].centre[axis] == problem->grid.centre[axis] &&
                   state->odd_axis != axis && trap_is_even_at(problem, state->potential, axis, end) &&
                   (state->phase < 0 || trap_is_even_at(problem, state->phase, axis, end));
        }
        foldable |= (unsigned)even << axis;
    }
    int axis = problem->grid.axial ? axial_axis_of(problem, foldable) : -1;
    return axis < 0 ? foldable : foldable | fold_round_about(axis);
}
