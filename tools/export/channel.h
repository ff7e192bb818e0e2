// An instrument's output, as a function of one control and perhaps of the time.
#pragma once

#include "model/problem/problem.h"

typedef struct {
    const char *name;
    int control;
    Dimension dimension;
    Formula formula;
    double *variables;
    double turning_points[3]; // the likeliest places for one: the control's two ends, and 0
} Channel;

// From the text of --channel. It lasts as long as the problem does.
Channel channel_open(Arena *arena, Problem *problem, const char *text);
void channel_close(Channel *channel);

double channel_at(const Channel *channel, double t, double control);

// The control, nearest to `near`, that gives this output; NaN if none is found.
double channel_inverse(const Channel *channel, double t, double output, double near);
