// What it costs to play a job's control as a staircase.
#pragma once

#include "model/waveform/staircase.h"
#include "ui/job/job.h"

// The infidelities at the end of the ramp are NaN without a target.
typedef struct {
    double ideal, played, error;
} Playback;

// The job adopts a grid that resolves the staircase. Its step is always chosen, even if the problem states
// one.
Playback job_play_staircase(Job *job, const Staircase *staircase, bool includes_hold);

// What the atoms see of it on a problem's nodes.
Ramp job_staircase_on(Job *job, const Staircase *staircase, Problem *problem);

// Warns if the staircase misses the goal by a fault of its own.
void warn_of_playback(const Job *job, Playback playback, const char *remedy);
