// One call of a computing tool: its options, the files that it read, the problem that those amount to, and
// the result that it is making. job_plan.h gives it a grid, job_states.h its states, and job_control.h its
// control.
#pragma once

#include "driver/autogrid/planner.h"
#include "io/result/result.h"
#include "ui/job/common_options.h"

typedef struct {
    Document main;           // INPUT
    Document problem;        // of --problem
    Document control_result; // of --control, which is either this
    Buffer control_table;    // or this
    Inputs data;             // the field maps and tables that the job's problem names
} JobInputs;

// It is zeroed before use, and must not move.
typedef struct {
    Arena arena;
    CommonOptions options;
    JobInputs inputs;
    const Backend *backend;

    Problem unplanned;          // as the user wrote it, perhaps with keys of [grid] left open
    Problem problem;            // with the values that a plan gives those keys
    StateError state_errors[2]; // by end, as far as they were measured on the grid of `problem`
    StateCache states;          // of the planner's trials and of the rungs
    Archive output;
} Job;

// Reads the inputs that job->options name, and opens the problem.
void job_read(Job *job);

// For a tool that writes a result: parses the options, reads the inputs, and begins the output.
void job_open(Job *job, Tool tool, int argc, char **argv);

// Opens the problem again with these settings for its open keys, and begins the output afresh.
void job_adopt_plan(Job *job, Words planned);

// Reads the problem again with further settings, without any plan, and begins the output afresh. They are
// then recorded as those of --set are.
void job_adopt_settings(Job *job, Words settings);

// Whether a plan of this call has replaced the input's grid, so that the input's states do not serve.
bool job_has_new_grid(const Job *job);

void job_save(Job *job);
void job_close(Job *job);
