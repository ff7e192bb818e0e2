#include "io/result/control_input.h"

#include "base/core/text.h"
#include "base/core/vector.h"
#include "io/text/heading.h"
#include "io/text/table.h"
#include "model/waveform/resample.h"

#include <stdlib.h>

// A control's ends may miss those of the problem by this fraction of its size, as a few printed digits do.
static const double PRINTED_DIGITS = 1e-3;

// With a warning, a table's ends may miss them by this fraction of its range, or by so many times its noise.
static const double RECORDED_ENDS = 0.05, NOISE_MARGIN = 3;

// One control as a file has it.
typedef struct {
    const double *t, *values;
    long count;
    bool is_recording;
    double end_jump; // of a staircase, by which its ends may miss those of the ramp
} Trace;

static double range_of(const double *row, long count) {
    double lowest = INFINITY, highest = -INFINITY;
    for (long n = 0; n < count; n++) {
        lowest = fmin(lowest, row[n]);
        highest = fmax(highest, row[n]);
    }
    return highest - lowest;
}

// The noise of a trace, from its second differences. A smooth ramp of many points hardly has any, and those
// of white noise have a mean size of about twice its standard deviation.
static double noise_of(Trace trace) {
    enum { MIN_POINTS = 100 };
    double sum = 0;
    if (trace.count >= MIN_POINTS)
        for (long k = 1; k + 1 < trace.count; k++)
            sum += fabs(trace.values[k - 1] - 2 * trace.values[k] + trace.values[k + 1]);
    return sum / (2 * (double)trace.count);
}

// Fills the row, and gives how far each end is from the first guess's.
static void put_on_nodes(Trace trace, const Problem *problem, const ControlSpec *control, double *row,
                         double off[2]) {
    const Physics *physics = problem->physics;
    long steps = problem->grid.steps, inside = 0;
    resample(trace.t, trace.values, trace.count, physics->duration, steps, row);
    for (End end = END_INITIAL; end <= END_TARGET; end++)
        off[end] = row[end * steps] - control->end[end];
    for (long k = 0; k < trace.count; k++)
        inside += trace.t[k] > 0.01 * problem->step && trace.t[k] < physics->duration - 0.01 * problem->step;
    if (inside < steps && trace.end_jump == 0)
        return;

    // An optimized control keeps its own values on the nodes, unless they would miss something between them.
    double *averaged = NEW(double, steps + 1), missed = 0;
    resample_averaging(trace.t, trace.values, trace.count, physics->duration, steps, averaged);
    for (long n = 0; n <= steps; n++)
        missed = fmax(missed, fabs(averaged[n] - row[n]));
    if (trace.is_recording || missed > RECORDED_ENDS * range_of(averaged, steps + 1))
        vector_copy(steps + 1, row, averaged);

    if (trace.is_recording)
        for (End end = END_INITIAL; end <= END_TARGET; end++)
            if (fabs(row[end * steps] - control->end[end]) < fabs(off[end]))
                off[end] = row[end * steps] - control->end[end];
    free(averaged);
}

// NULL if the control fits.
static const char *take_trace(Arena *arena, const char *file, Trace trace, const Problem *problem,
                              const ControlSpec *control, double *row) {
    for (long k = 0; k < trace.count; k++)
        if (!isfinite(trace.values[k]) || (k > 0 && !(trace.t[k] > trace.t[k - 1])))
            return arena_format(arena,
                                "%s: %s is not finite, or its times do not rise; correct or remake the file",
                                file, control->name);

    double off[2];
    put_on_nodes(trace, problem, control, row, off);
    off[END_TARGET] = control->is_free ? 0 : off[END_TARGET];
    double silent = PRINTED_DIGITS * vector_largest(problem->grid.steps + 1, row) + trace.end_jump + 1e-12;
    double range = fmax(range_of(row, problem->grid.steps + 1),
                        fabs(control->end[END_TARGET] - control->end[END_INITIAL]));
    double allowed =
        trace.is_recording ? fmax(RECORDED_ENDS * range * (1 + 1e-9), NOISE_MARGIN * noise_of(trace)) : 0;

    for (End end = END_INITIAL; end <= END_TARGET; end++)
        if (fabs(off[end]) > fmax(silent, allowed))
            return arena_format(
                arena,
                "%s: the control's ends do not match the states: %s %s at %.9g, but the %s state is for "
                "%.9g; change %s, or the end value of its first guess in [controls]",
                file, control->name, end == END_INITIAL ? "starts" : "ends", control->end[end] + off[end],
                end_names[end], control->end[end],
                trace.is_recording ? "the table, its scale with --column" : "the control");

    for (End end = END_INITIAL; end <= END_TARGET; end++)
        if (fabs(off[end]) > silent)
            warn("%s: %s %s at %.4g, and is set to %.4g there, the value that the %s state is for; if that "
                 "is an offset and not noise, remove it with --column",
                 file, control->name, end == END_INITIAL ? "starts" : "ends", control->end[end] + off[end],
                 control->end[end], end_names[end]);
    return NULL;
}

// What was played need not have come to rest by the end of the ramp, nor keep to the bounds.
static Problem with_free_ends(Arena *arena, const Problem *problem) {
    Problem view = *problem;
    Physics *physics = problem_vary_physics(&view, arena);
    physics->controls =
        arena_copy(arena, physics->controls, physics->control_count, sizeof *physics->controls);
    for (int c = 0; c < physics->control_count; c++)
        physics->controls[c].is_free = true;
    return view;
}

// The nodes that a recording covers: those of the ramp at least, and those of the whole run at most.
static Problem as_long_as_recording(Arena *arena, const Problem *problem, double last_time) {
    const double rounding = 1e-3; // of a step
    double steps =
        fmin(ceil(last_time / problem->step - rounding), (double)(problem->run_steps + problem->hold_steps));
    Problem view = with_free_ends(arena, problem);
    view.grid.steps = lrint(fmax(steps, (double)problem->grid.steps));
    problem_vary_physics(&view, arena)->duration = problem_time(problem, view.grid.steps);
    return view;
}

// A recording that ends between two nodes stays at its last value.
static Trace held_until(Arena *arena, Trace trace, double time) {
    if (trace.t[trace.count - 1] >= time)
        return trace;
    double *t = ARENA_NEW(arena, double, trace.count + 1),
           *values = ARENA_NEW(arena, double, trace.count + 1);
    vector_copy(trace.count, t, trace.t);
    vector_copy(trace.count, values, trace.values);
    t[trace.count] = 2 * time;
    values[trace.count] = values[trace.count - 1];
    return (Trace){t, values, trace.count + 1, trace.is_recording, trace.end_jump};
}

bool control_was_played(const Document *result) {
    return archive_attribute(&result->archive, "played");
}

static const char *control_from_group(Arena *arena, const Document *result, const char *group,
                                      const Problem *problem, Ramp *ramp) {
    const Physics *physics = problem->physics;
    if (!archive_has_group(&result->archive, group))
        return arena_format(arena, "%s holds no control; give the output of bec-optimize or bec-propagate",
                            result->label);
    const Dataset *t = archive_need(&result->archive, group, "t", DATA_REAL, -1);
    Trace trace = {.t = t->data, .count = dataset_size(t)};
    double excess = trace.t[trace.count - 1] / physics->duration - 1;
    if (text_is(group, "control") && (trace.count < 2 || !(fabs(excess) <= 1e-9)))
        return arena_format(arena,
                            "%s: its control lasts %.9g, but time.duration is %.9g; set the same duration, "
                            "give --stretch, or start from the first guess",
                            result->label, trace.t[trace.count - 1], physics->duration);

    const char *misfit = NULL;
    for (int c = 0; c < ramp->controls && !misfit; c++) {
        const char *name = physics->controls[c].name;
        if (!archive_find(&result->archive, arena_format(arena, "%s/%s", group, name)))
            return arena_format(arena, "%s has no control called %s; give a file with the problem's controls",
                                result->label, name);
        trace.values = archive_numbers(&result->archive, group, name, trace.count);
        misfit = take_trace(arena, result->label,
                            text_is(group, "played") ? held_until(arena, trace, physics->duration) : trace,
                            problem, &physics->controls[c], ramp_row(ramp, c));
    }
    return misfit;
}

const char *control_from_result(Arena *arena, const Document *result, const Problem *problem, Ramp *ramp) {
    Problem view = control_was_played(result) ? with_free_ends(arena, problem) : *problem;
    return control_from_group(arena, result, "control", &view, ramp);
}

const char *played_from_result(Arena *arena, const Document *result, const Problem *problem, Ramp *played) {
    const Dataset *t = archive_need(&result->archive, "played", "t", DATA_REAL, -1);
    Problem view = as_long_as_recording(arena, problem, ((const double *)t->data)[dataset_size(t) - 1]);
    *played = ramp_new(&view);
    return control_from_group(arena, result, "played", &view, played);
}

const char *control_stretched(Arena *arena, const Document *result, const Problem *problem, Ramp *ramp) {
    Problem as_long = *problem;
    problem_vary_physics(&as_long, arena)->duration = result->problem.physics->duration;
    as_long.step = as_long.physics->duration / (double)as_long.grid.steps;
    return control_from_result(arena, result, &as_long, ramp);
}

static const char *check_times(Arena *arena, const char *file, const TimeTable *table, const Problem *problem,
                               bool is_played) {
    const double slack = 1e-5;   // of the duration, for times with few digits
    const double too_long = 100; // a table that outlasts the run by this factor has the wrong unit
    const Physics *physics = problem->physics;
    double first = table->t[0], last = table->t[table->rows - 1], duration = physics->duration;
    const char *unit = physics->natural ? "" : " s";
    if (table->time_origin == TIME_WITH_UNIT && physics->natural)
        return arena_format(arena,
                            "%s: the time column has a unit, but the problem has natural units; head it with "
                            "a plain t, or convert it with --column",
                            file);
    if (first > slack * duration || last < duration * (1 - slack))
        return arena_format(arena,
                            "%s does not cover the duration: its times run from %.9g to %.9g%s, and the ramp "
                            "from 0 to %.9g%s; extend the table, check the unit in its time column's "
                            "heading, or shift it with --column 't = ...'",
                            file, first, last, unit, duration, unit);

    double used = is_played ? problem_time(problem, problem->run_steps + problem->hold_steps) : duration;
    if (table->time_origin == TIME_BARE && !physics->natural && last > too_long * used)
        return arena_format(arena,
                            "%s: its times have no unit and run to %g, but the duration is %g s; head the "
                            "time column with its unit, as in t [ms], or if it counts samples, give their "
                            "spacing, as in --column 't = column1 * 5 us'",
                            file, last, duration);

    long inside = 0;
    for (long row = 0; row < table->rows; row++)
        inside += table->t[row] >= 0 && table->t[row] <= used;
    if ((double)table->rows > too_long * (double)(inside + 1))
        warn("%s: only %ld of its %ld rows lie within the ramp; check the unit of its times", file, inside,
             table->rows);
    return NULL;
}

// A control has no unit. A recording's millivolts count as volts and its percents as hundredths, unless only
// the bare numbers meet the control's ends. Other units are taken to be the problem's own.
static void apply_unit(const char *file, const char *unit, TimeTable *table, const Physics *physics, int c) {
    Quantity quantity, volt;
    bool is_voltage = unit_parse(unit, &quantity) && unit_parse("V", &volt) &&
                      dimension_is(quantity.dimension, volt.dimension);
    double factor = is_voltage || text_is(unit, "%") ? unit_factor(unit) : 1, ends[2], off_bare = 0,
           off_scaled = 0;
    resample(table->t, table->columns[c], table->rows, physics->duration, 1, ends);
    for (End end = END_INITIAL; end <= END_TARGET; end++) {
        off_bare += fabs(ends[end] - physics->controls[c].end[end]);
        off_scaled += fabs(factor * ends[end] - physics->controls[c].end[end]);
    }

    if (factor == 1 || off_bare < off_scaled)
        return;

    note("%s: the column for %s is in %s, so its numbers are multiplied by %g", file,
         physics->controls[c].name, unit, factor);
    vector_scale(table->rows, table->columns[c], factor, table->columns[c]);
}

static void warn_of_late_jump(const char *file, const TimeTable *table, double duration) {
    const double rounding = 1e-6; // of the duration
    for (long row = 1; row < table->rows; row++)
        if (table->t[row] > duration * (1 + rounding) &&
            table->columns[0][row] != table->columns[0][row - 1]) {
            warn("%s: its value still changes at t = %g, after the ramp, but is played as if it did so at "
                 "the ramp's end; use a rate that divides time.duration",
                 file, table->t[row]);
            return;
        }
}

// NULL if the table fits.
static const char *read_table(Arena *arena, ControlTable source, const Problem *problem, TimeTable *table) {
    const Physics *physics = problem->physics;
    TableRequest request = {.formulas = source.formulas, .constants = &physics->scope};
    for (int c = 0; c < physics->control_count; c++)
        *ARENA_PUSH(arena, request.names.items, request.names.count) = physics->controls[c].name;
    *table = table_parse(arena, source.bytes->data, source.bytes->size, source.file, request);

    const char *misfit = check_times(arena, source.file, table, problem, source.is_played);
    if (misfit)
        return misfit;
    if (table->is_staircase && physics->control_count > 0 && !source.is_played)
        warn_of_late_jump(source.file, table, physics->duration);
    if (table->by_position)
        note("%s does not name the controls, so its columns are taken in the order of [controls]",
             source.file);
    for (int c = 0; c < physics->control_count; c++)
        apply_unit(source.file, table->units[c], table, physics, c);
    return NULL;
}

// Each jump becomes a slope that is far shorter than a sample.
static Trace as_staircase(Arena *arena, Trace trace) {
    const double jump_time = 1e-6; // of a sample
    long count = 2 * trace.count - 1;
    double *t = ARENA_NEW(arena, double, count), *values = ARENA_NEW(arena, double, count);
    for (long i = 0; i < count; i++) {
        long k = i / 2;
        t[i] = i % 2 ? trace.t[k + 1] - jump_time * (trace.t[k + 1] - trace.t[k]) : trace.t[k];
        values[i] = trace.values[k];
    }

    double last_jump = trace.values[trace.count - 1] - trace.values[trace.count - 2];
    return (Trace){t, values, count, true, fmax(fabs(trace.values[1] - trace.values[0]), fabs(last_jump))};
}

static const char *take_columns(Arena *arena, const char *file, const TimeTable *table,
                                const Problem *problem, bool holds_last_value, Ramp *ramp) {
    const char *misfit = NULL;
    for (int c = 0; c < ramp->controls && !misfit; c++) {
        Trace trace = {table->t, table->columns[c], table->rows, .is_recording = true};
        if (table->is_staircase && table->rows > 1)
            trace = as_staircase(arena, trace);
        if (holds_last_value)
            trace = held_until(arena, trace, problem->physics->duration);
        misfit = take_trace(arena, file, trace, problem, &problem->physics->controls[c], ramp_row(ramp, c));
    }
    return misfit;
}

const char *control_from_table(Arena *arena, ControlTable source, const Problem *problem, Ramp *ramp) {
    TimeTable table;
    const char *misfit = read_table(arena, source, problem, &table);
    Problem view = source.is_played ? with_free_ends(arena, problem) : *problem;
    return misfit ? misfit : take_columns(arena, source.file, &table, &view, false, ramp);
}

const char *played_from_table(Arena *arena, ControlTable source, const Problem *problem, Ramp *played) {
    TimeTable table;
    const char *misfit = read_table(arena, source, problem, &table);
    Problem view = as_long_as_recording(arena, problem, table.t[table.rows - 1]);
    *played = ramp_new(&view);
    return misfit ? misfit : take_columns(arena, source.file, &table, &view, true, played);
}
