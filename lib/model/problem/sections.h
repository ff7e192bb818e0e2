// The readers of the single sections, for use within this folder.
#pragma once

#include "model/problem/physics.h"

// Times that differ by this fraction are the same time.
#define TIME_ROUNDING 1e-9

// grid.points, which also decides the number of dimensions; the other keys of space; and grid.step.
void read_points(Physics *physics);
void read_grid(Physics *physics);
void read_step(Physics *physics);

// The fewest steps that cover a time. If those are too many, it fails, and calls that time `what`.
long whole_steps(const Physics *physics, double time, double step, const char *what);

void read_trap(Physics *physics);
void read_states(Physics *physics);

void read_costs(Physics *physics);
void read_observed(Physics *physics); // after the costs

// The unit of a dimension that is made of the mass, hbar and 1 um, as in Mennemann et al.
double paper_unit(const Physics *physics, Dimension dimension);

// Without grid.points: from the box, or from the atoms, or the highest axis that V and the states name.
int dimensions_implied(const Physics *physics);

void read_response(Physics *physics);
void read_free_ends(Physics *physics);

// The control of that name. Fails at the entry if there is none.
ControlSpec *control_named(Physics *physics, const char *name, const Entry *entry);

// All of [atoms] but the units and the mass.
void read_atoms(Physics *physics);
