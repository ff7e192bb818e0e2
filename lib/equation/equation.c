#include "equation/equation.h"

#include "problem/trap.h"

Equation equation_of(const Problem *problem, double volume) {
    return (Equation){.local = {.contact = problem->coupling / (problem->hbar * volume)}};
}

Equation equation_with_share(Equation equation, double share) {
    equation.local = local_for_density(equation.local, share);
    return equation;
}

bool equation_attracts(Equation equation) {
    return equation.local.contact < 0;
}

bool equation_is_reversible(Equation equation) {
    (void)equation;
    return true;
}

bool axis_may_fold(const Problem *problem, int axis) {
    return problem->use_symmetry && problem->points[axis] % 2 == 0 && problem->points[axis] >= 4;
}

unsigned equation_foldable_axes(Problem *problem) {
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
