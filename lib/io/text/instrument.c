#include "io/text/instrument.h"

#include "base/core/text.h"
#include "base/core/vector.h"
#include "io/text/cells.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

// Keysight's samples are whole numbers up to this size.
static const double KEYSIGHT_FULL_SCALE = 32767;

static const char KEYSIGHT_MARK[] = "File Format:", RIGOL_MARK[] = "RIGOL:";

InstrumentFormat instrument_format_named(const char *name) {
    static const char *const names[] = {"csv", "cicero", "labscript", "keysight", "rigol"};
    for (int f = 0; f < COUNT_OF(names); f++)
        if (strcasecmp(name, names[f]) == 0)
            return f;
    fail_input("--format cannot be '%s'; choose csv, cicero, labscript, keysight or rigol", name);
}

// ---- Writing

static double peak_of(const Waveform *w) {
    double peak = vector_largest(w->count, w->values);
    return peak > 0 ? peak : 1;
}

void instrument_round(InstrumentFormat format, Waveform *w) {
    double peak = peak_of(w);
    for (long k = 0; k < w->count && format == FORMAT_KEYSIGHT; k++)
        w->values[k] = rint(KEYSIGHT_FULL_SCALE * w->values[k] / peak) / KEYSIGHT_FULL_SCALE * peak;
}

static void write_rows(Buffer *out, const Waveform *w) {
    for (long k = 0; k < w->count; k++) {
        buffer_print(out, "%.15g,", (double)k / w->rate);
        buffer_number(out, w->values[k]);
        buffer_print(out, "\n");
    }
}

static void write_title(Buffer *out, const char *name, const char *unit, const char *end) {
    buffer_print(out, "%s%s%s%s%s", name, *unit ? " [" : "", unit, *unit ? "]" : "", end);
}

// labscript calls the function in the middle of each of its intervals, so that is where the samples stand.
static void write_labscript(Buffer *out, const Waveform *w) {
    buffer_print(out, "# The channel ");
    write_title(out, w->name, w->unit, "");
    buffer_print(out,
                 ". Play it with: output.customramp(t, duration, ramp, samplerate=samplerate)\n"
                 "import numpy\n\nduration = %.15g\nsamplerate = %.15g\n\n",
                 w->duration, w->rate);

    buffer_print(out, "times, values = numpy.array([\n    (0, %.17g),\n", w->first);
    for (long k = 0; k + 1 < w->count && ((double)k + 0.5) / w->rate < w->duration; k++)
        buffer_print(out, "    (%.15g, %.17g),\n", ((double)k + 0.5) / w->rate, w->values[k]);
    buffer_print(out, "    (%.15g, %.17g),\n]).T\n\n\n", w->duration, w->values[w->count - 1]);
    buffer_print(out, "def ramp(t, duration):\n    return numpy.interp(t, times, values)\n");
}

// The levels lie evenly about zero, so that they mean the same whether they belong to the full scale or to
// the peak.
static void write_keysight(Buffer *out, const Waveform *w) {
    double peak = peak_of(w);
    buffer_print(out,
                 "%s1.10\nChannel Count:1\nSample Rate:%.15g\nHigh Level:%.15g\nLow Level:%.15g\n"
                 "Data Type:\"short\"\nFilter:\"OFF\"\nData Points:%ld\nData:\n",
                 KEYSIGHT_MARK, w->rate, peak, -peak, w->count);
    for (long k = 0; k < w->count; k++)
        buffer_print(out, "%ld\n", lrint(KEYSIGHT_FULL_SCALE * w->values[k] / peak));
}

static void write_rigol(Buffer *out, const Waveform *w) {
    double lowest = INFINITY, highest = -INFINITY, period = (double)w->count / w->rate;
    for (long k = 0; k < w->count; k++) {
        lowest = fmin(lowest, w->values[k]);
        highest = fmax(highest, w->values[k]);
    }

    buffer_print(out,
                 "%sDG5:CSV DATA FILE\nTYPE:Arb\nAMP:%.6f Vpp\nPERIOD:%.12E S\nDOTS:%ld\nMODE:Normal\n"
                 "AFG Frequency:%.6f\nAWG N:0\nx,y[V]\n",
                 RIGOL_MARK, highest - lowest, period, w->count, 1 / period);
    for (long k = 0; k < w->count; k++) {
        buffer_print(out, ",");
        buffer_number(out, w->values[k]);
        buffer_print(out, "\n");
    }
}

void instrument_write(Buffer *out, InstrumentFormat format, const Waveform *w) {
    switch (format) {
    case FORMAT_CSV:
        write_title(out, START_TITLE, w->time_unit, ",");
        write_title(out, w->name, w->unit, "\n");
        write_rows(out, w);
        break;
    case FORMAT_CICERO: write_rows(out, w); break;
    case FORMAT_LABSCRIPT: write_labscript(out, w); break;
    case FORMAT_KEYSIGHT: write_keysight(out, w); break;
    case FORMAT_RIGOL: write_rigol(out, w); break;
    }
}

// ---- Reading

typedef struct {
    const char *file;
    char **lines;
    int line_count, first_sample;
} InstrumentFile;

// The number after "KEY:" above the samples; NaN if there is none.
static double header_number(const InstrumentFile *f, const char *key) {
    size_t length = strlen(key);
    for (int line = 0; line < f->first_sample; line++)
        if (strncasecmp(f->lines[line], key, length) == 0 && f->lines[line][length] == ':') {
            char *text = f->lines[line] + length + 1, *end;
            double number = strtod(text, &end);
            return end > text ? number : NAN;
        }
    return NAN;
}

static double required_number(const InstrumentFile *f, const char *key) {
    double number = header_number(f, key);
    if (!isfinite(number))
        fail_at((Where){f->file, 0}, "the line '%s:' with its number is missing; export the waveform again",
                key);
    return number;
}

// Each is the last cell of its line. `count_key` is the line that says how many there are.
static void read_samples(Arena *arena, const InstrumentFile *f, const char *count_key, Waveform *w) {
    w->values = ARENA_NEW(arena, double, f->line_count);
    for (int line = f->first_sample; line < f->line_count; line++) {
        const char *comma = strrchr(f->lines[line], ','), *cell = comma ? comma + 1 : f->lines[line];
        if (!*f->lines[line])
            continue;
        if (!cell_number(cell, &w->values[w->count]) || !isfinite(w->values[w->count]))
            fail_at((Where){f->file, line + 1}, "'%.40s' is no sample; export the waveform again", cell);
        w->count++;
    }

    if ((double)w->count != required_number(f, count_key) || w->count < 2)
        fail_at(
            (Where){f->file, 0},
            "it has %ld samples, where '%s:' says %g, and two or more are needed; export the waveform again",
            w->count, count_key, required_number(f, count_key));
}

// Levels that do not lie evenly about zero are those of the lowest and the highest sample.
static void read_keysight(Arena *arena, const InstrumentFile *f, Waveform *w) {
    if (header_number(f, "Channel Count") > 1)
        fail_at((Where){f->file, 0}, "it has several channels; export one");
    read_samples(arena, f, "Data Points", w);
    w->rate = required_number(f, "Sample Rate");

    double high = required_number(f, "High Level"), low = required_number(f, "Low Level"), least = INFINITY,
           most = -INFINITY;
    for (long k = 0; k < w->count; k++) {
        least = fmin(least, w->values[k]);
        most = fmax(most, w->values[k]);
    }
    if (high == -low || least == most) {
        least = -KEYSIGHT_FULL_SCALE;
        most = KEYSIGHT_FULL_SCALE;
        high = fmax(fabs(high), fabs(low));
        low = -high;
    }
    for (long k = 0; k < w->count; k++)
        w->values[k] = low + (high - low) * (w->values[k] - least) / (most - least);
}

static void read_rigol(Arena *arena, const InstrumentFile *f, Waveform *w) {
    read_samples(arena, f, "DOTS", w);
    w->rate = header_number(f, "Sample Rate");
    if (isnan(w->rate))
        w->rate = (double)w->count / required_number(f, "PERIOD");
}

bool instrument_as_table(Arena *arena, const char *bytes, size_t size, const char *file, Buffer *table) {
    enum { START_BYTES = 256 };
    const char *start = arena_text(arena, bytes, size < START_BYTES ? size : START_BYTES);
    bool is_keysight = strstr(start, KEYSIGHT_MARK) && strstr(start, "Channel Count:"),
         is_rigol = text_starts(start, RIGOL_MARK);
    if (!is_keysight && !is_rigol)
        return false;

    InstrumentFile f = {file};
    char *cursor = text_decode(arena, bytes, size, file);
    for (char *line; (line = text_next_line(&cursor));) {
        line = text_trim(line);
        *ARENA_PUSH(arena, f.lines, f.line_count) = line;
        if (!f.first_sample && (is_keysight ? text_is(line, "Data:") : text_starts(line, "x,y")))
            f.first_sample = f.line_count;
    }
    if (!f.first_sample)
        fail_at((Where){file, 0}, "the line '%s' above the samples is missing; export the waveform again",
                is_keysight ? "Data:" : "x,y[V]");

    Waveform w = {"value", "", ""};
    (is_keysight ? read_keysight : read_rigol)(arena, &f, &w);
    if (!(w.rate > 0) || !isfinite(w.rate))
        fail_at((Where){file, 0}, "its sample rate is not positive; export the waveform again");
    instrument_write(table, FORMAT_CSV, &w);
    return true;
}
