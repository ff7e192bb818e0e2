// From what is known of the cloud to a box, points and a step. Whatever the user has stated is kept.
#pragma once

#include "driver/autogrid/trial.h"

// Rounding shows below this tail.
#define MIN_TAIL 1e-20

// The factor on the box or on the points when a lower tail has changed neither.
#define SMALL_GROWTH 1.1

// From estimates of the clouds in the two traps, before any state is solved for.
Discretization sizing_first_plan(const RefinementTask *task, double tail);

// Sizes `plan` for the extents that a trial has shown, at plan->tail. With `may_shrink` it can become smaller
// than it is. Returns false if the atoms reached the end of the trial's grid, so that the new size is only a
// guess.
bool sizing_fit(const RefinementTask *task, const Trial *trial, bool may_shrink, Discretization *plan);

// Gives both transverse axes the larger box and the finer spacing, as far as those are the planner's to
// choose. It does nothing if `axis` is -1.
void sizing_make_square(const RefinementTask *task, int axis, Discretization *plan);

// Each brings `plan` into line with another plan in the same frame: its spacing to no more than the other's;
// its box and its wave numbers to at least the other's; and those to at most the other's.
void sizing_keep_spacing(const RefinementTask *task, const Discretization *other, Discretization *plan);
void sizing_cover(const RefinementTask *task, const Discretization *other, Discretization *plan);
void sizing_limit(const RefinementTask *task, const Discretization *most, Discretization *plan);

// Widens the box for a well that the trial's states have left empty, but should fill. False if there is none,
// or if no grid could hold it.
bool sizing_take_in_competing_wells(const RefinementTask *task, const Trial *trial, Discretization *plan);

// For atoms that leave a trial's box: a frame that moves with them, or a layer that absorbs them. Until the
// box `has_grown` much, only a frame that follows is tried. Returns false if the plan is left as it was.
bool sizing_try_frame_or_absorber(const RefinementTask *task, const Trial *trial, bool has_grown,
                                  Discretization *plan);

// For a fixed box that cannot afford the wave numbers of a moving cloud: a frame that follows it. Returns
// false if the cloud does not move, if a hold follows, or if the user has stated the box or the frame.
bool sizing_try_following(const RefinementTask *task, const Trial *trial, Discretization *plan);

// Returns false if the user has stated the box or the absorber, or if the plan has an absorber already.
bool sizing_add_absorber(const RefinementTask *task, Discretization *plan);

// Multiplies the box by `larger`, and the highest wave number by `finer`. Only a check overrides stated keys.
Discretization sizing_enlarged(const RefinementTask *task, const Trial *trial, Discretization plan,
                               double larger, double finer, bool even_if_stated);

// Sets plan->steps for at most this step, in s, and for one that is stable on the grid and resolves the
// cloud.
void sizing_set_step(const RefinementTask *task, const Trial *trial, double step, Discretization *plan);
