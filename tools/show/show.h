// The work of bec-show.
#pragma once

#include "ui/job/job.h"

typedef struct {
    const char *value, *group, *rate, *sweep;
    bool xdmf, ladder, problem_text;
} ShowOptions;

// The job is parsed, but not read.
void run_show(Job *job, ShowOptions options, Buffer *out);
