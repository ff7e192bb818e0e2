// Which states a problem has, and where their boxes lie.
#pragma once

#include "gpe/cloud/cloud_estimate.h"
#include "gpe/stationary/end_states.h"

// Whether the ramp ends in a target state.
bool endpoints_has_target(const Problem *problem, const CloudEstimate clouds[2]);

// Sets problem->has_target and, in a moving frame, centres each state's box on its cloud.
void endpoints_place(Problem *problem);

// equation_foldable_axes(). It fails if the user has asked for an axial grid that the problem does not allow;
// and so does the second function, if the states have left only `folded` of those symmetries.
unsigned endpoints_foldable(Problem *problem);
void endpoints_require_round_states(const Problem *problem, unsigned foldable, unsigned folded);

// endpoints_place(), and then end_states_solve(), which with `may_fold` uses every symmetry of the
// equation.
EndStates endpoints_solve_states(Problem *problem, const Backend *backend, bool may_fold);
