// The equation that a problem poses, and what follows from its form. Ground states, the step, the adjoint,
// the costs and the modes all ask here.
#pragma once

#include "equation/local.h"
#include "problem/problem.h"

// All terms besides the kinetic energy and the trap.
typedef struct {
    LocalTerm local;
    bool absorbs; // at the box's edge
} Equation;

// With energies over hbar, for a density that is given as the share of the atoms in each `volume`.
Equation equation_of(const Problem *problem, double volume);

// That of fewer or more atoms.
Equation equation_with_share(Equation equation, double share);

// W / n in a thin gas.
double equation_stiffness(Equation equation);

// The width w of the round Gaussian exp(-r^2 / 2 w^2) in which the atoms bind themselves without a trap; 0 if
// there is none.
double equation_bound_width(const Problem *problem);

// If not, the lowest state is unique, and so has the symmetry of its trap.
bool equation_attracts(Equation equation);

// No atoms are lost, so a step can be run backwards.
bool equation_is_reversible(Equation equation);

// The rate at which the absorbing layer of an axis damps psi, at an offset from the box's centre.
double equation_absorption(const Problem *problem, int axis, double offset);

// A bit for each axis that can be folded: the equation is even in it under every control, and so are the keys
// of both states. A state that is given, or that is free to break the symmetry, has the last word.
unsigned equation_foldable_axes(Problem *problem);

// Whether the problem and the axis's length allow folding at all.
bool axis_may_fold(const Problem *problem, int axis);
