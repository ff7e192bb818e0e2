// The control of a job: from a table, from a result, or the first guess. job_control.c has the table of
// precedence.
#pragma once

#include "io/result/control.h"
#include "ui/job/job.h"

// The control on the time nodes of job->problem. Release it with control_free().
Control job_control(Job *job);

// The same ramp on the nodes of another problem, without repeating any warning.
Ramp job_ramp_on(Job *job, Problem *problem);

// Prints the warnings that job_ramp_on() leaves out, even while messages are being collected.
void job_warn_of_control(Job *job, Problem *problem);

// What the atoms see of that ramp after [response], through the ramp and the settling at least.
Ramp job_played_on(Job *job, Problem *problem);

// A view of the job with another file in place of --control. It serves only the functions above, and only
// while the job keeps its problem.
Job *job_view_with_control(const Job *job, const char *path);
void job_view_free(Job *view);

// Whether the control is a recording of what the atoms saw. The commanded control is then unknown.
bool job_control_is_played(Job *job);

// Fails if it is, for a tool that takes gradients.
void job_require_commanded_control(Job *job);

// The result that has the job's control; NULL if that comes from a table, or is only a first guess.
const Document *job_control_result(Job *job);

// Puts a control in the output, with the record of the optimization that gave it if that still holds.
void job_put_control(Job *job, const Control *control);

// For tools that do not use the control: passes on the one that was given, if it still fits.
void job_pass_control(Job *job);
