// The files that waveform generators and sequencers play. Their layouts are those of their users' public
// readers and writers.
#pragma once

#include "base/core/buffer.h"
#include "base/core/memory.h"

typedef enum { FORMAT_CSV, FORMAT_CICERO, FORMAT_LABSCRIPT, FORMAT_KEYSIGHT, FORMAT_RIGOL } InstrumentFormat;

// Sample k starts at k / rate, and the last one stays.
typedef struct {
    const char *name, *unit; // the unit is "" for a plain number
    const char *time_unit;   // "s", or ""
    double rate, duration;
    double first; // the value at t = 0, of which the first sample is half an interval ahead
    long count;
    double *values;
} Waveform;

// The title of a column of times at which values start, and stay until the next.
#define START_TITLE "start"

// Fails on an unknown name.
InstrumentFormat instrument_format_named(const char *name);

// Rounds the values to those that the format can hold.
void instrument_round(InstrumentFormat format, Waveform *waveform);

void instrument_write(Buffer *out, InstrumentFormat format, const Waveform *waveform);

// If the bytes are a Keysight or a Rigol file, fills `table` with the same samples in the format csv, and
// returns true.
bool instrument_as_table(Arena *arena, const char *bytes, size_t size, const char *file, Buffer *table);
