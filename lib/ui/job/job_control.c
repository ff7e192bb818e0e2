// Which control plays, and with which parameters. docs/reference/control-tables.md has the same table. The
// first row that applies decides; it asks what the user gave, and never whether two values are equal.
//
//     the call has                                       the control is
//     --control with a table                             that table
//     --control with a result                            that result's
//     an input whose control was optimized or given      the input's
//     an input with any control, and --stretch           the input's
//     none of those                                      the problem's first guess
//
//     a result has /parameters for the same formulas     each parameter is
//     --set names it, without --keep-parameters          that value
//     otherwise                                          the result's
#include "ui/job/job_control.h"

#include "base/core/diagnostics.h"
#include "base/core/file.h"
#include "base/core/limits.h"
#include "base/core/text.h"
#include "base/system/overwrite_guard.h"
#include "io/result/control_input.h"
#include "model/problem/stage.h"
#include "model/waveform/parametrized.h"
#include "model/waveform/response.h"

#include <stdlib.h>

typedef enum { SOURCE_TABLE, SOURCE_RESULT, SOURCE_GUESS } ControlSource;

static const char ORIGIN_FIRST_GUESS[] = "first guess";

static double control_size_limit(const Buffer *start) {
    return bytes_are_hdf5(start) ? source_size_limit(start) : MAX_TABLE_BYTES;
}

// --control is read only once, since it may be a pipe. Returns the result that has the control; NULL for a
// table.
static const Document *open_control(Job *job) {
    if (!job->options.control_file)
        return &job->inputs.main;
    if (job->inputs.control_result.is_result || job->inputs.control_table.data)
        return job->inputs.control_result.is_result ? &job->inputs.control_result : NULL;

    Buffer bytes = file_read(job->options.control_file, control_size_limit);
    const char *label = path_label(job->options.control_file);
    bool is_result = bytes_are_hdf5(&bytes);
    guard_input(job->options.control_file, is_result && job->options.improves_control);
    if (!is_result) {
        job->inputs.control_table = bytes;
        return NULL;
    }

    if (job->options.columns.count)
        fail_input("--column needs a table, and %s is a result; remove it, or export a table with bec-show "
                   "--csv control",
                   label);
    document_open_bytes(&job->inputs.control_result, &bytes, label);
    buffer_free(&bytes);
    return &job->inputs.control_result;
}

static ControlTable table_of(const Job *job) {
    return (ControlTable){&job->inputs.control_table, path_label(job->options.control_file),
                          job->options.columns, job->options.is_played};
}

static bool has_control(const Job *job) {
    return job->options.control_file || archive_has_group(&job->inputs.main.archive, "control");
}

// A result says where its control came from. One that does not, or whose first guess has been edited by hand,
// is known by its values.
static bool carries_first_guess(Job *job) {
    const Document *input = &job->inputs.main;
    const char *origin = archive_text(&input->archive, "control_origin");
    if (origin ? !text_is(origin, ORIGIN_FIRST_GUESS) : archive_has_group(&input->archive, "optimization"))
        return false;
    if (!input->problem.grid.steps || control_was_played(input))
        return false;

    Ramp carried = ramp_new(&input->problem);
    bool is_guess = !control_from_result(&job->arena, input, &input->problem, &carried) &&
                    ramp_is_first_guess(&carried, &input->problem);
    ramp_free(&carried);
    return is_guess;
}

static ControlSource source_of(Job *job) {
    if (job->options.control_file)
        return open_control(job) ? SOURCE_RESULT : SOURCE_TABLE;
    if (has_control(job) && (job->options.stretches || !carries_first_guess(job)))
        return SOURCE_RESULT;
    return SOURCE_GUESS;
}

const Document *job_control_result(Job *job) {
    return source_of(job) == SOURCE_RESULT ? open_control(job) : NULL;
}

bool job_control_is_played(Job *job) {
    const Document *result = has_control(job) ? open_control(job) : NULL;
    return job->options.is_played || (result && control_was_played(result));
}

// Whether a --set of this very call names the key; NULL for any key of the section.
static bool call_sets(const Job *job, const char *section, const char *key) {
    const Keys *keys = &job->unplanned.physics->keys;
    for (int s = keys->setting_count - job->options.settings.count; s < keys->setting_count; s++)
        if (text_is(keys->settings[s].section, section) && (!key || text_is(keys->settings[s].key, key)))
            return true;
    return false;
}

static bool sets_parameter(const Job *job, const char *name) {
    return !job->options.keeps_parameters && call_sets(job, "parameters", name);
}

// Whether this call gives an optimize.seed whose random sines the control does not have already.
static bool has_new_seed(const Job *job, const Document *from) {
    const Problem *problem = &job->unplanned;
    bool is_given = call_sets(job, "optimize", "seed") || call_sets(job, "optimize", "scatter") ||
                    (job->options.problem_file && !job->options.control_file);
    bool has_its_sines = from && from->problem.optimize.seed == problem->optimize.seed &&
                         from->problem.optimize.scatter == problem->optimize.scatter;
    return problem->optimize.seed && is_given && !has_its_sines;
}

static void take_parameters(const Job *job, const Problem *problem, Control *control) {
    const Physics *physics = problem->physics;
    const Document *from = control->from;
    if (!document_has_parameters(from, physics))
        return;

    double *values = document_parameters(from, physics);
    if (job->options.stretches && !parametrized_stretch(problem, from->problem.physics->duration, values)) {
        bool needs_them = sets_parameter(job, NULL) ||
                          (job->options.improves_control && problem->optimize.vary == VARY_PARAMETERS);
        if (!needs_them) {
            note("no values of [parameters] give the stretched control, so it plays without them");
            free(values);
            return;
        }
        warn("no values of [parameters] give the stretched control, so its shape changes; write the times in "
             "[controls] as fractions of duration");
    }

    for (int k = 0; k < physics->parameter_count; k++) {
        const Parameter *parameter = &physics->parameters[k];
        if (!sets_parameter(job, parameter->name))
            continue;
        note("--set gives %s = %g, in place of the %g in %s", parameter->name, parameter->value, values[k],
             from->label);
        values[k] = parameter->value;
    }
    control_set_parameters(control, problem, values);
}

static void add_seed(const Problem *problem, Control *control) {
    if (problem->optimize.vary == VARY_PARAMETERS) {
        // The optimizer scatters the parameters of a start that does not go on from a result.
        note("optimize.seed scatters the parameters that were given");
        control->from = NULL;
        return;
    }

    note("optimize.seed adds its sines to the control that was given");
    ramp_scatter(&control->ramp, problem);
    ramp_confine(&control->ramp, problem->physics);
    free(control->parameters);
    control->parameters = NULL;
}

static void warn_of_unused_settings(const Job *job, const Control *control, bool has_unused_seed) {
    bool sets_guess = !job->options.keeps_parameters && call_sets(job, "controls", NULL);
    bool has_unused_guess = !control->parameters && (sets_guess || sets_parameter(job, NULL));
    if (has_unused_guess || (has_unused_seed && !job->options.problem_file))
        warn("a control is given, so the new %s does not change it; to start from that, give the problem "
             "file as the input, without --control",
             has_unused_guess ? "first guess" : "optimize.seed");
}

// Applies the bounds, the parameters and the seed to a control that has been read.
static void adjust(Job *job, const Problem *problem, Control *control) {
    if (job_control_is_played(job)) {
        warn_of_unused_settings(job, control, has_new_seed(job, control->from));
        return;
    }

    double cut = ramp_confine(&control->ramp, problem->physics);
    if (cut > SIGNIFICANT_CUT)
        warn("the control exceeds [bounds] by up to %.3g, and is cut to them", cut);
    take_parameters(job, problem, control);

    bool is_seeded = has_new_seed(job, control->from);
    warn_of_unused_settings(job, control, is_seeded && !job->options.improves_control);
    if (is_seeded && job->options.improves_control)
        add_seed(problem, control);
}

// Returns NULL, or why the control does not fit.
static const char *choose_control(Job *job, const Problem *problem, Control *control) {
    ControlSource source = source_of(job);
    if (source == SOURCE_GUESS) {
        if (job->options.stretches)
            warn("--stretch does nothing, since no result gives a control");
        bool is_scattered = problem->optimize.seed && problem->optimize.vary == VARY_CONTROLS;
        *control = (Control){.ramp = ramp_first_guess(problem)};
        if (problem->physics->parameter_count > 0 && !is_scattered)
            control->parameters = parametrized_own_values(problem->physics);
        return NULL;
    }

    const Document *result = open_control(job);
    if (result && job->options.is_played && !control_was_played(result))
        fail_input("--played needs a table, and %s is a result; remove it", result->label);
    if (!result && job->options.stretches)
        fail_input("--stretch needs a result; scale a table's times with --column 't = ...'");

    Arena *arena = &job->arena;
    *control = (Control){ramp_new(problem), .from = result};
    const char *misfit;
    if (!result)
        misfit = control_from_table(arena, table_of(job), problem, &control->ramp);
    else if (job->options.stretches && !control_was_played(result))
        misfit = control_stretched(arena, result, problem, &control->ramp);
    else
        misfit = control_from_result(arena, result, problem, &control->ramp);
    if (!misfit)
        adjust(job, problem, control);
    return misfit;
}

Ramp job_ramp_on(Job *job, Problem *problem) {
    Control control;
    Diagnostics unseen = {0};
    diagnostics_collect(&unseen);
    const char *misfit = choose_control(job, problem, &control);
    diagnostics_discard(&unseen);
    if (misfit)
        fail_input("%s", misfit);
    free(control.parameters);
    return control.ramp;
}

void job_warn_of_control(Job *job, Problem *problem) {
    Control control;
    MessageSink *sink = messages_redirect(NULL);
    choose_control(job, problem, &control);
    messages_redirect(sink);
    control_free(&control);
}

// What the atoms saw, as far as it was recorded.
static Ramp recording_on(Job *job, const Problem *problem) {
    Ramp recorded;
    const Document *result = open_control(job);
    Diagnostics unseen = {0};
    diagnostics_collect(&unseen);
    const char *misfit = result ? played_from_result(&job->arena, result, problem, &recorded)
                                : played_from_table(&job->arena, table_of(job), problem, &recorded);
    diagnostics_discard(&unseen);
    if (misfit)
        fail_input("%s", misfit);
    return recorded;
}

Ramp job_played_on(Job *job, Problem *problem) {
    if (!job_control_is_played(job)) {
        Ramp commanded = job_ramp_on(job, problem), played = response_of_run(problem, &commanded);
        ramp_free(&commanded);
        return played;
    }

    // A recording stays at its last value.
    Ramp recorded = recording_on(job, problem);
    bool enters_hold = recorded.steps > problem->run_steps;
    Ramp held = ramp_of_steps(problem->physics, problem->run_steps + (enters_hold ? problem->hold_steps : 0));
    for (int c = 0; c < held.controls; c++)
        for (long n = 0; n <= held.steps; n++)
            ramp_row(&held, c)[n] = ramp_row(&recorded, c)[n < recorded.steps ? n : recorded.steps];
    ramp_free(&recorded);
    return held;
}

Job *job_view_with_control(const Job *job, const char *path) {
    Job *view = NEW(Job, 1);
    *view = *job;
    view->arena = (Arena){0};
    view->options.control_file = path;
    view->inputs.control_result = (Document){0};
    view->inputs.control_table = (Buffer){0};
    open_control(view);
    return view;
}

void job_view_free(Job *view) {
    document_free(&view->inputs.control_result);
    buffer_free(&view->inputs.control_table);
    arena_free(&view->arena);
    free(view);
}

static void note_end_of_recording(Job *job) {
    const Problem *problem = &job->problem;
    Ramp recorded = recording_on(job, problem);
    if (recorded.steps < problem->run_steps + problem->hold_steps)
        note("the recording ends at t = %g%s, and stays at its last value from there",
             problem_time(problem, recorded.steps), problem->physics->natural ? "" : " s");
    ramp_free(&recorded);
}

// Returns NULL, or why the control does not fit.
static const char *take_control(Job *job, Control *control) {
    const char *misfit = choose_control(job, &job->problem, control);
    if (!misfit && job_control_is_played(job))
        note_end_of_recording(job);
    return misfit;
}

Control job_control(Job *job) {
    Control control;
    const char *misfit = take_control(job, &control);
    if (misfit)
        fail_input("%s", misfit);
    return control;
}

void job_require_commanded_control(Job *job) {
    if (job_control_is_played(job))
        fail_input("this control is what was played, but a gradient needs the commanded control; give the "
                   "table that was sent, without --played");
}

// As the attribute control_origin records it.
static const char *origin_of_control(Job *job) {
    if (job->options.improves_control)
        return "optimized";
    return source_of(job) == SOURCE_GUESS ? ORIGIN_FIRST_GUESS : "given";
}

static void put_played(Job *job, const Control *control) {
    // An optimization does not depend on the hold, and so neither may its result.
    Problem run = job->problem;
    if (job->options.improves_control)
        run.hold_steps = 0;

    bool is_recording = job_control_is_played(job);
    Ramp played = is_recording ? job_played_on(job, &job->problem) : response_of_run(&run, &control->ramp);
    result_put_ramp(&job->output, &job->problem, "played", "1", &played);
    ramp_free(&played);
    if (is_recording)
        archive_set_attribute(&job->output, (Attribute){"played", "as recorded"});
}

// What a result says of its optimization no longer holds if --set replaces a parameter, or if the problem has
// changed.
static bool record_still_holds(Job *job, const Document *from) {
    bool is_retuned =
        sets_parameter(job, NULL) && document_has_parameters(job_control_result(job), job->unplanned.physics);
    return !is_retuned &&
           !stage_difference(&from->problem, &job->problem, DEFINES_STATES | DEFINES_RECORD, "");
}

void job_put_control(Job *job, const Control *control) {
    result_put_ramp(&job->output, &job->problem, "control", "1", &control->ramp);
    result_put_parameters(&job->output, job->problem.physics, control->parameters);
    archive_set_attribute(&job->output, (Attribute){"control_origin", origin_of_control(job)});
    if (job_control_is_played(job) || physics_has_response(job->problem.physics))
        put_played(job, control);
    if (control->from && record_still_holds(job, control->from))
        archive_share_group(&job->output, &control->from->archive, "optimization");
}

void job_pass_control(Job *job) {
    if (!has_control(job))
        return;

    // A control that --control names must fit. The input's need not.
    Control control = {0};
    const char *misfit = NULL;
    if (job->options.control_file)
        control = job_control(job);
    else
        misfit = job->problem.grid.steps ? take_control(job, &control) : "the problem has no [time]";

    if (misfit)
        warn("the output has no control, since the input's does not fit: %s", misfit);
    else
        job_put_control(job, &control);
    control_free(&control);
}
