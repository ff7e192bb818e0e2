// The stationary state whose small oscillations are sought. Energies are angular frequencies, and arrays lie
// on the whole grid.
//
// On an axial grid, each angular momentum has an operator of its own. phi, f and h then have the weights of a
// field there: see grid.h.
//
// With f = u + v and h = u - v, the BdG equations are L+ f = omega h and L- h = omega f, where
// L- = T + V - mu + W(phi^2) + Phi[phi^2] and L+ f = L- f + 2 phi^2 W'(phi^2) f + 2 phi Phi[phi f].
#pragma once

#include "gpe/stationary/end_states.h"

typedef struct {
    Grid grid;                    // see grid_with_stencil()
    const double *radial_kinetic; // on an axial grid: T along the radius, as a matrix
    bool is_free_across;          // V is the same at all radii
    const double *phi;
    const double *trap;       // V - mu
    const double *mean_field; // W + Phi
    const double *exchange;   // the local part of L+ - L-
    Parity parity[3];  // phi's parity, along the storage axes on which the modes are sorted into sectors
    double scale;      // about mu less the trap's floor
    double slowest;    // an estimate of the lowest dipole frequency
    double excitation; // 0 for a ground state; else a bound on its energy above the ground state
    Hamiltonian hamiltonian; // on the CPU, for the dipoles; zero without
} BdgOperator;

typedef enum { L_MINUS, L_PLUS } BdgBlock;

// `state` must come from state_refine_on_stencil().
BdgOperator bdg_operator_of(Arena *arena, Problem *problem, End end, const State *state, unsigned folded);

// The operator of an axial grid for another angular momentum. It shares the arrays of `round`.
BdgOperator bdg_operator_of_order(Arena *arena, const BdgOperator *round, int order);

// A lower bound on the frequencies of an axial grid's modes with this angular momentum or more; 0 or less if
// there is none.
double bdg_lowest_frequency(const BdgOperator *round, int order);

void bdg_operator_close(BdgOperator *bdg);

// Phi[values], in place.
void bdg_dipolar_potential(const BdgOperator *bdg, double *values);
