// A plan is a Discretization that the planner has chosen. These compare plans, and write them as [grid]
// would.
#pragma once

#include "model/equation/axial.h"

// The second also compares the steps.
bool plan_has_same_grid(const Discretization *a, const Discretization *b);
bool plan_is_same(const Discretization *a, const Discretization *b);

// As in a problem file, with the fewest digits that give the same numbers.
const char *plan_box_text(Arena *arena, const Physics *physics, const Discretization *plan);
const char *plan_centre_text(Arena *arena, const Physics *physics, const Discretization *plan);
const char *plan_absorb_text(Arena *arena, const Physics *physics, const Discretization *plan);
const char *plan_points_text(Arena *arena, const Physics *physics, const Discretization *plan);
const char *plan_step_text(Arena *arena, const Physics *physics, const Discretization *plan);

// As "grid.KEY=VALUE", for all keys or only for those that the problem leaves open.
Words plan_settings(Arena *arena, const Problem *problem, const Discretization *plan, bool all);

// The longest step, in s, in which the kinetic phase of no Fourier mode exceeds pi. `scale` is the smallest
// size of a stretching frame over its first.
double plan_stable_step(const Physics *physics, const Discretization *plan, const double scale[3]);

// Rounds up to two significant digits.
double plan_round_up(double value);
