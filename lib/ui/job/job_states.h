// The initial and the target state of a job: solved, or carried by its input. The first three functions put
// them in the output, and return the options of a plain run between them. Those point into the output or the
// input, and last until the job adopts another plan.
#pragma once

#include "gpe/dynamics/evolution.h"
#include "ui/job/job.h"

// Whether a grid may be folded along the mirror symmetries of the equation. A run with noise breaks them.
typedef enum { MAY_FOLD, KEEP_UNFOLDED } Folding;

EvolutionOptions job_solve_states(Job *job, Folding folding);

// The input's states, if they were found on the same points and as exactly as is asked now; or else new ones.
EvolutionOptions job_take_states(Job *job, Folding folding);

// The input's states, however they were found.
EvolutionOptions job_keep_states(Job *job);

// The symmetries that a result says its states were found with; 0 if it does not say.
unsigned stored_symmetries(Document *result);

// Fails if the input has states, and they are those of another problem.
void job_require_fresh_states(Job *job);

// Says what the output's states are like, in a lab's terms.
void job_describe_states(Job *job);

// Adds a measured error to a state that `out` has.
void put_state_error(Archive *out, const Physics *physics, End end, StateError error);
