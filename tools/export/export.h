// bec-export: one control, through its calibration, as the file of an instrument.
#pragma once

#include "ui/job/job.h"

typedef struct {
    const char *channel, *rate, *format, *range, *replay; // NULL unless given
    long bits;                                            // -1 unless given
} ExportOptions;

// The job is parsed, but not read.
void run_export(Job *job, ExportOptions options, Buffer *out);
