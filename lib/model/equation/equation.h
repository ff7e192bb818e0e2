// The equation that a problem poses, and what follows from its form: for ground states, the step, the
// adjoint, the costs and the modes.
#pragma once

#include "model/equation/local.h"
#include "model/problem/problem.h"

// All terms besides the kinetic energy and the trap.
typedef struct {
    LocalTerm local;
    double dipolar; // Phi is this times the density, convolved with 3 cos^2(theta) - 1
    bool absorbs;   // at the box's edge
} Equation;

// With energies over hbar, for a density that is given as the fraction of the atoms in each `volume`.
Equation equation_of(const Problem *problem, double volume);

// The local term of equation_of(), with other values of g and gamma.
LocalTerm equation_local(const Physics *physics, double volume, const double couplings[COUPLING_COUNT]);

// The equation for `fraction` times as many atoms.
Equation equation_with_fraction(Equation equation, double fraction);

// The interaction energy over the density, at low density and for the shape of cloud that has the least. It
// is negative if the atoms can attract.
double equation_min_coupling(Equation equation);

// The interaction energy over hbar of a Gaussian exp(-sum x^2 / 2 w^2). The density is taken as uniform over
// the volume that gives its mean density, which is exact but for the LHY term.
double equation_gaussian_energy(const Problem *problem, const double widths[3]);

// The widths w, by axis, of a Gaussian exp(-x^2 / 2 w^2) near the state in which the atoms bind themselves
// without a trap. False if there is none.
bool equation_binds(const Problem *problem, double widths[3]);

// Whether any term attracts. If none does, the lowest state is unique, and so has the symmetry of its trap.
bool equation_attracts(Equation equation);

// Whether the atoms attract, and the LHY term does not stop them before their energy passes `fastest`, the
// largest kinetic energy over hbar of a grid.
bool equation_may_collapse(Equation equation, double fastest);

// Whether the atoms could collapse under some control: they attract or their coupling changes, and there is
// no LHY term.
bool equation_may_ever_collapse(const Problem *problem);

// True if no atoms are lost, so that a step can be run backwards.
bool equation_is_reversible(Equation equation);

// True if absorbed atoms count as missing in the infidelity. With three-body loss, the infidelity is that of
// the remaining atoms.
bool equation_counts_missing(Equation equation);

// The rate at which the absorbing layer of an axis damps psi, at an offset from the box's centre.
double equation_absorption(const Problem *problem, int axis, double offset);

// A bit for each axis that can be folded: the equation is even in it under every control, and so are the keys
// of both states. A state that is given, or that is free to break the symmetry, must still be checked. On an
// axial grid it also has the axis: see axial.h.
unsigned equation_foldable_axes(Problem *problem);

// Whether grid.symmetry, the interaction and the number of points allow folding the axis at all.
bool axis_may_fold(const Problem *problem, int axis);
