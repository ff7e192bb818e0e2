// Controls as an instrument plays them: each sample stays until the next one starts.
#pragma once

#include "model/waveform/ramp.h"

typedef struct {
    double rate;     // sample k starts at k / rate
    long count;      // the last sample starts at the duration or just after it, and stays
    double **values; // [control][sample]; NULL for a control that is played as it is
} Staircase;

// With no values yet. `rate` is the text of --rate.
Staircase staircase_new(Arena *arena, Problem *problem, const char *rate);

// What the atoms see, after [response] and through the hold. `ideal` is the commanded control, which also
// gives the values before the ramp.
Ramp staircase_played(const Staircase *staircase, const Problem *problem, const Ramp *ideal);
