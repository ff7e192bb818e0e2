#include "equation/equation.h"

#include "problem/trap.h"

Equation equation_of(const Problem *problem, double volume) {
    return (Equation){.local = {.contact = problem->coupling / (problem->hbar * volume)},
                      .absorbs = problem->absorb > 0};
}

Equation equation_with_share(Equation equation, double share) {
    equation.local = local_for_density(equation.local, share);
    return equation;
}

double equation_stiffness(Equation equation) {
    return local_slope(equation.local, 0);
}

// Over hbar. The density is taken as even over the volume that gives the Gaussian's mean density.
static double gaussian_energy(const Problem *problem, double width) {
    double kinetic = problem->dimensions * problem->hbar / (4 * problem->mass * width * width);
    return kinetic +
           local_energy(equation_of(problem, pow(sqrt(2 * PI) * width, problem->dimensions)).local, 1);
}

double equation_bound_width(const Problem *problem) {
    enum { WIDTHS = 700 };
    const double narrowest = problem->natural ? 1e-7 : 1e-12, ratio = 1.05;
    for (int k = 0; k < WIDTHS; k++) {
        double width = narrowest * pow(ratio, k), energy = gaussian_energy(problem, width);
        if (energy < gaussian_energy(problem, width / ratio) &&
            energy < gaussian_energy(problem, width * ratio))
            return width;
    }
    return 0;
}

bool equation_attracts(Equation equation) {
    return equation.local.contact < 0;
}

bool equation_is_reversible(Equation equation) {
    return !equation.absorbs;
}

// The rate grows without limit at the edge, so nothing gets through at any speed, and starts so gently that
// waves shorter than the layer are hardly reflected.
double equation_absorption(const Problem *problem, int axis, double offset) {
    const double strength = 0.58, deepest = 1 - 1e-6;
    double width = problem->absorb, depth = fabs(offset) - problem->box[axis] / 2 + width;
    if (width == 0 || depth <= 0)
        return 0;

    double u = fmin(depth / width, deepest),
           recoil = problem->hbar / (2 * problem->mass) * pow(2 * PI / width, 2);
    return strength * recoil * (1 / pow(1 - u, 2) + 1 / pow(1 + u, 2) - 2);
}

bool axis_may_fold(const Problem *problem, int axis) {
    return problem->use_symmetry && problem->points[axis] % 2 == 0 && problem->points[axis] >= 4;
}

unsigned equation_foldable_axes(Problem *problem) {
    unsigned foldable = 0;
    for (int axis = 0; axis < problem->dimensions; axis++) {
        bool even =
            axis_may_fold(problem, axis) && (problem->duration == 0 || trap_is_always_even(problem, axis));
        for (End end = END_INITIAL; end <= problem_last_end(problem); end++) {
            const StateSpec *state = &problem->state[end];
            even = even && problem->placement[end].centre[axis] == problem->centre[axis] &&
                   state->odd_axis != axis && trap_is_even_at(problem, state->potential, axis, end) &&
                   (state->phase < 0 || trap_is_even_at(problem, state->phase, axis, end));
        }
        foldable |= (unsigned)even << axis;
    }
    return foldable;
}
