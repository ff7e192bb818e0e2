#include "export.h"

#include "base/core/file.h"
#include "base/core/text.h"
#include "base/system/overwrite_guard.h"
#include "channel.h"
#include "io/result/run_result.h"
#include "io/text/instrument.h"
#include "ui/job/job_control.h"
#include "ui/job/job_plan.h"
#include "ui/job/job_playback.h"
#include "ui/job/job_states.h"

#include <string.h>

enum { MAX_BITS = 52 };

// The outputs that an instrument can give.
typedef struct {
    double low, high;
    double levels; // 0 if it rounds nothing
} Converter;

static void check_options(ExportOptions options) {
    if (!options.channel || !options.rate)
        fail_input("give --channel and --rate, as in --channel 'volts = 2.5*a' --rate '100 kHz'");
    if (options.bits >= 0 && !options.range)
        fail_input("--bits needs the instrument's limits; give them as in --range=-10,10");
    if (options.bits == 0 || options.bits > MAX_BITS)
        fail_input("--bits must be from 1 to %d", MAX_BITS);
    if (options.replay && path_is_stream(options.replay))
        fail_input("--replay needs the name of a file");
}

static Converter converter_of(Job *job, ExportOptions options, const Channel *channel) {
    if (!options.range)
        return (Converter){-INFINITY, INFINITY};

    Where where = {"--range", 0};
    Graph *graph = job->problem.graph;
    Scope scope = job->problem.physics->scope;
    scope.graph = graph;
    int count;
    const Value *limits = expression_parse_list(
        &scope, text_decode(&job->arena, options.range, strlen(options.range), where.file), where, &count);
    if (count != 2 || !graph_is_constant(graph, limits[0].node) || !graph_is_constant(graph, limits[1].node))
        fail_at(where, "it takes two numbers, as in --range=-10,10");
    for (int k = 0; k < count; k++)
        if (!dimension_is(limits[k].dimension, DIMENSIONLESS) &&
            !dimension_is(channel->dimension, DIMENSIONLESS))
            value_require(&scope, limits[k], channel->dimension, "a limit", where);

    if (!value_is_zero(graph, limits[0]) && !value_is_zero(graph, limits[1]) &&
        !dimension_is(limits[0].dimension, limits[1].dimension))
        fail_at(where, "its limits have different units; give both with one, or both without");

    Converter converter = {graph->nodes[limits[0].node].value, graph->nodes[limits[1].node].value,
                           options.bits > 0 ? ldexp(1, (int)options.bits) : 0};
    if (!(converter.low < converter.high) || !isfinite(converter.high - converter.low))
        fail_at(where, "it takes two finite numbers, the lower one first");
    return converter;
}

// The highest level lies one below `high`.
static double converted(const Converter *converter, const Channel *channel, double t, double output) {
    const double rounding = 1e-12; // of the range
    double span = converter->high - converter->low;
    if (!isfinite(output))
        fail_input("%s is not finite at t = %g; correct --channel", channel->name, t);
    if (output < converter->low - rounding * span || output > converter->high + rounding * span)
        fail_input("%s is %.6g at t = %g, outside the range from %g to %g; change the calibration, or "
                   "optimize within [bounds]",
                   channel->name, output, t, converter->low, converter->high);
    if (converter->levels == 0)
        return output;
    return converter->low +
           fmin(rint((output - converter->low) / span * converter->levels), converter->levels - 1) * span /
               converter->levels;
}

// The same control on far more nodes, so that a formula or a table is not cut to straight lines by the grid's
// step.
static Problem with_fine_nodes(const Problem *problem) {
    enum { NODES = 1 << 18 };
    long factor = 1 + NODES / problem->run_steps;
    Problem fine = *problem;
    fine.grid.steps *= factor;
    fine.run_steps *= factor;
    fine.hold_steps *= factor;
    fine.step /= (double)factor;
    return fine;
}

static double middle_of(const Staircase *staircase, const Physics *physics, long sample) {
    return fmin(((double)sample + 0.5) / staircase->rate, physics->duration);
}

// Also gives the staircase the ideal control in the middle of each sample.
static Waveform sample_channel(Job *job, const Channel *channel, const Converter *converter,
                               Staircase *staircase) {
    const Physics *physics = job->problem.physics;
    Arena *arena = &job->arena;
    Waveform w = {channel->name,
                  "",
                  physics->natural ? "" : "s",
                  staircase->rate,
                  physics->duration,
                  .count = staircase->count,
                  .values = ARENA_NEW(arena, double, staircase->count)};
    Quantity volt;
    if (!dimension_is(channel->dimension, DIMENSIONLESS))
        w.unit = unit_parse("V", &volt) && dimension_is(volt.dimension, channel->dimension)
                     ? "V"
                     : dimension_unit(arena, channel->dimension);

    Problem fine = with_fine_nodes(&job->problem);
    Ramp ramp = job_ramp_on(job, &fine);
    double *variables = ARENA_NEW(arena, double, physics_variable_count(physics)),
           *ideal = staircase->values[channel->control] = ARENA_NEW(arena, double, w.count);
    w.first = converted(converter, channel, 0, channel_at(channel, 0, ramp_row(&ramp, channel->control)[0]));
    for (long k = 0; k < w.count; k++) {
        double t = middle_of(staircase, physics, k);
        ramp_variables(&ramp, &fine, t / fine.step, variables);
        ideal[k] = variables[VARIABLE_CONTROL + channel->control];
        w.values[k] = converted(converter, channel, t, channel_at(channel, t, ideal[k]));
    }
    ramp_free(&ramp);
    return w;
}

// The atoms feel the control that belongs to each rounded output.
static void take_rounding(const Physics *physics, const Channel *channel, const Waveform *w,
                          Staircase *staircase) {
    double *control = staircase->values[channel->control];
    for (long k = 0; k < w->count; k++) {
        double t = middle_of(staircase, physics, k);
        control[k] = channel_inverse(channel, t, w->values[k], control[k]);
        if (isnan(control[k]))
            fail_input("at t = %g, %s is rounded to %.6g, which no value of %s gives; write a --channel that "
                       "rises or falls beyond the control's ends too",
                       t, channel->name, w->values[k], physics->controls[channel->control].name);
    }
}

// The result holds what the atoms saw, as that of a recording does.
static void save_replay(Job *job, const Staircase *staircase, Playback playback, const char *path) {
    Problem *problem = &job->problem;
    TrajectoryOptions options = {job_solve_states(job, MAY_FOLD)};
    Ramp played = job_staircase_on(job, staircase, problem), in_ramp = ramp_new(problem);
    for (int c = 0; c < played.controls; c++)
        memcpy(ramp_row(&in_ramp, c), ramp_row(&played, c), (in_ramp.steps + 1) * sizeof(double));
    Trajectory run = trajectory_run(problem, &played, options);

    Archive *out = &job->output;
    result_put_ramp(out, problem, "control", "1", &in_ramp);
    result_put_ramp(out, problem, "played", "1", &played);
    archive_set_attribute(out, (Attribute){"control_origin", "given"});
    archive_set_attribute(out, (Attribute){"played", "as recorded"});
    result_put_trajectory(out, problem, &run);
    if (problem->has_target)
        archive_put_number(out, "trajectory", "infidelity_error", "1", playback.error);
    result_put_axes(out, problem, "grid");
    archive_save(out, path);

    trajectory_free(&run);
    ramp_free(&in_ramp);
    ramp_free(&played);
}

static void open_job(Job *job, ExportOptions options) {
    guard_output(job->options.call.output, OUTPUT_TEXT, "-o");
    if (options.replay)
        guard_output(options.replay, OUTPUT_OTHER, "--replay");
    job->backend = backend_named(job->options.device);
    job_read(job);
    job_plan_if_lacking(job);
    problem_require_time(&job->problem);
    if (job_control_is_played(job))
        fail_input("this control is what was played, but an instrument needs the commanded control; give "
                   "that, without --played");

    // This shows any warning about the control once.
    Control control = job_control(job);
    control_free(&control);
}

void run_export(Job *job, ExportOptions options, Buffer *out) {
    check_options(options);
    InstrumentFormat format = instrument_format_named(options.format);
    open_job(job, options);

    Channel channel = channel_open(&job->arena, &job->problem, options.channel);
    Converter converter = converter_of(job, options, &channel);
    Staircase staircase = staircase_new(&job->arena, &job->problem, options.rate);
    Waveform waveform = sample_channel(job, &channel, &converter, &staircase);
    instrument_round(format, &waveform);
    take_rounding(job->problem.physics, &channel, &waveform, &staircase);
    instrument_write(out, format, &waveform);
    channel_close(&channel);

    Playback playback = job_play_staircase(job, &staircase, options.replay);
    if (isnan(playback.played))
        note("%ld samples of %s; there is no target state, so see --replay for what they do", waveform.count,
             waveform.name);
    else
        note("%ld samples of %s: as played, the infidelity is %.4e \u00B1 %.1e; that of the ideal control is "
             "%.4e",
             waveform.count, waveform.name, playback.played, playback.error, playback.ideal);
    warn_of_playback(job, playback,
                     converter.levels > 0 ? "raise --rate or --bits, or use more of the range"
                                          : "raise --rate, or optimize with a lower optimize.bandwidth");
    if (options.replay)
        save_replay(job, &staircase, playback, options.replay);
}
