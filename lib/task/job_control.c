// The control of a job: from --control, carried by the input, or the first guess.
#include "task/job.h"

#include "core/capacity.h"
#include "core/claims.h"
#include "core/file.h"
#include "core/text.h"
#include "io/control_input.h"
#include "problem/stage.h"
#include "ramp/knobs.h"
#include "ramp/response.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

// Of the control's values: a smaller cut to the bounds is rounding.
static const double TELLING_CUT = 1e-9;

static double control_size_limit(const Buffer *start) {
    return bytes_are_hdf5(start) ? source_size_limit(start) : MAX_TABLE_BYTES;
}

// --control is read only once, since it may be a pipe. Returns the result that has the control; NULL for a
// table.
static const Document *open_control(Job *job) {
    if (!job->control_file)
        return &job->input;
    if (job->control_source.is_result || job->control_table.data)
        return job->control_source.is_result ? &job->control_source : NULL;

    Buffer bytes = file_read(job->control_file, control_size_limit);
    const char *label = path_label(job->control_file);
    bool is_result = bytes_are_hdf5(&bytes);
    claim_input(job->control_file, is_result && job->improves_control);
    if (!is_result) {
        job->control_table = bytes;
        return NULL;
    }

    if (job->columns.count)
        fail_input("--column needs a table, and %s is a result; remove it, or export a table with bec-show "
                   "--csv control",
                   label);
    document_open_bytes(&job->control_source, &bytes, label);
    buffer_free(&bytes);
    return &job->control_source;
}

static Problem with_free_ends(Job *job, const Problem *problem) {
    Problem view = *problem;
    view.controls =
        arena_copy(&job->call.arena, problem->controls, problem->control_count, sizeof *view.controls);
    for (ControlSpec *control = view.controls; control < view.controls + view.control_count; control++) {
        control->is_free = true;
        control->lowest = -INFINITY;
        control->highest = INFINITY;
    }
    return view;
}

// NULL, or why the control does not fit.
static const char *fit_control(Job *job, const Problem *problem, Ramp *ramp) {
    const Document *result = open_control(job);
    *ramp = ramp_new(problem);
    if (result && archive_attribute(&result->archive, "played")) {
        Problem view = with_free_ends(job, problem);
        return control_from_result(&job->call.arena, result, &view, ramp);
    }
    if (result && job->is_played)
        fail_input("--played needs a table, and %s is a result; remove it", result->label);
    if (result)
        return (job->stretches ? control_stretched : control_from_result)(&job->call.arena, result, problem,
                                                                          ramp);
    if (job->stretches)
        fail_input("--stretch needs a result; scale a table's times with --column 't = ...'");

    // What was played need not have come to rest by the end of the ramp.
    Problem view = job->is_played ? with_free_ends(job, problem) : *problem;
    return control_from_table(&job->call.arena, &job->control_table, path_label(job->control_file),
                              job->columns, &view, ramp);
}

static const char *read_control(Job *job) {
    job->control_from = open_control(job);
    return fit_control(job, &job->problem, &job->ramp);
}

static bool has_control(const Job *job) {
    return job->control_file || archive_has_group(&job->input.archive, "control");
}

// Whether this call changes a key of the first guess, from what the control was made with.
static bool sets_anew(Job *job, const char *prefix) {
    bool is_set = job->problem_file && !job->control_file;
    for (int s = 0; s < job->settings.count; s++) {
        Entry setting = ini_parse_setting(&job->call.arena, job->settings.items[s]);
        const char *key = arena_format(&job->call.arena, "%s.%s", setting.section, setting.key);
        is_set = is_set || strncasecmp(key, prefix, strlen(prefix)) == 0;
    }
    return is_set && (!job->control_from ||
                      stage_difference(&job->control_from->problem, &job->problem, DEFINES_RECORD, prefix));
}

// A new first guess or seed must not vanish behind a control that comes along.
static void heed_new_guess(Job *job) {
    Problem *problem = &job->problem;
    bool new_guess = sets_anew(job, "controls.") || sets_anew(job, "parameters.");
    bool new_seed =
        sets_anew(job, "optimize.seed") || (problem->optimize.seed && sets_anew(job, "optimize.scatter"));
    if (!new_guess && !new_seed)
        return;

    if (!job->control_file && ramp_is_first_guess(&job->ramp, &job->input.problem)) {
        ramp_free(&job->ramp);
        job->ramp = ramp_first_guess(problem);
        job->control_from = NULL;
    } else if (job->improves_control && new_seed && problem->optimize.seed) {
        note("optimize.seed adds its sines to the control that was given");
        ramp_scatter(&job->ramp, problem);
        ramp_confine(&job->ramp, problem);
    } else if (!job->problem_file) {
        warn("a control is given, so the new %s does not change it; to start from that, give the problem "
             "file as the input, without --control",
             new_guess ? "first guess" : "optimize.seed");
    }
}

bool job_control_is_played(Job *job) {
    const Document *result = has_control(job) ? open_control(job) : NULL;
    return job->is_played || (result && archive_attribute(&result->archive, "played"));
}

static bool has_same_formulas(const Problem *a, const Problem *b) {
    bool same = a->control_count == b->control_count && a->parameter_count == b->parameter_count;
    for (int c = 0; same && c < a->control_count; c++)
        same = text_is(a->controls[c].name, b->controls[c].name) &&
               text_is(a->controls[c].text, b->controls[c].text);
    for (int k = 0; same && k < a->parameter_count; k++)
        same = text_is(a->parameters[k].name, b->parameters[k].name);
    return same;
}

// A parameter that has been set anew is meant, and goes over the stored one. One that is a time stretches
// with the ramp.
void job_take_parameters(Job *job) {
    const Problem *problem = &job->problem;
    const Document *from = job->control_from;
    free(job->parameters);
    job->parameters = NULL;
    if (!from || !archive_has_group(&from->archive, "parameters") ||
        !has_same_formulas(&from->problem, problem))
        return;

    double *values = knobs_own_values(problem), stretch = problem->duration / from->problem.duration;
    for (int k = 0; k < problem->parameter_count; k++) {
        const Parameter *own = &problem->parameters[k];
        double stored = archive_number(&from->archive, "parameters", own->name) *
                        pow(stretch, own->dimension.power[BASE_S]);
        if (own->value == from->problem.parameters[k].value || stretch != 1)
            values[k] = fmin(fmax(stored, own->lowest), own->highest);
    }

    if (!knobs_ramp(problem, values, &job->ramp))
        fail_input("the parameters in %s give no ramp for this problem; start from the first guess",
                   from->label);
    ramp_confine(&job->ramp, problem);
    job->parameters = values;
}

static void confine(Job *job) {
    if (job_control_is_played(job))
        return;
    double cut = ramp_confine(&job->ramp, &job->problem);
    if (cut > TELLING_CUT)
        warn("the control exceeds [bounds] by up to %.3g, and is cut to them", cut);
    job_take_parameters(job);
    if (!job->parameters)
        heed_new_guess(job);
}

// A first guess that has only come along is better taken afresh on other nodes.
static bool carries_only_guess(Job *job) {
    if (job->control_file || !problem_needs_plan(&job->problem) || !job->input.problem.steps)
        return false;
    Ramp carried = ramp_new(&job->input.problem);
    bool is_guess = !control_from_result(&job->call.arena, &job->input, &job->input.problem, &carried) &&
                    ramp_is_first_guess(&carried, &job->input.problem);
    ramp_free(&carried);
    return is_guess;
}

const Document *job_control_result(Job *job) {
    return has_control(job) && !carries_only_guess(job) ? open_control(job) : NULL;
}

Ramp job_control_on(Job *job, Problem *problem) {
    if (!has_control(job) || carries_only_guess(job))
        return ramp_first_guess(problem);

    Ramp ramp;
    const char *misfit = fit_control(job, problem, &ramp);
    if (misfit)
        fail_input("%s", misfit);
    ramp_confine(&ramp, problem);
    return ramp;
}

// A table that stops with the ramp stays at its last value.
Ramp job_played_on(Job *job, Problem *problem) {
    Ramp played;
    if (!job_control_is_played(job)) {
        Ramp sent = job_control_on(job, problem);
        played = response_of_run(problem, &sent);
        ramp_free(&sent);
        return played;
    }

    Problem whole = with_free_ends(job, problem);
    const Document *result = open_control(job);
    for (long steps = problem->run_steps;; steps = problem->steps) {
        whole.duration = problem_time(problem, whole.steps = whole.run_steps = steps);
        played = result ? ramp_new(&whole) : (Ramp){0};
        const char *misfit = result ? control_from_played(&job->call.arena, result, &whole, &played)
                                    : fit_control(job, &whole, &played);
        if (!misfit)
            break;
        if (steps == problem->steps)
            fail_input("%s", misfit);
        ramp_free(&played);
    }

    Ramp held = ramp_of_steps(problem, problem->run_steps);
    for (int c = 0; c < held.controls; c++)
        for (long n = 0; n <= held.steps; n++)
            ramp_row(&held, c)[n] = ramp_row(&played, c)[n < played.steps ? n : played.steps];
    ramp_free(&played);
    return held;
}

void job_take_control(Job *job) {
    if (!has_control(job) || carries_only_guess(job)) {
        job->ramp = ramp_first_guess(&job->problem);
        free(job->parameters);
        bool is_scattered = job->problem.optimize.seed && job->problem.optimize.vary == VARY_CONTROLS;
        job->parameters =
            job->problem.parameter_count && !is_scattered ? knobs_own_values(&job->problem) : NULL;
        return;
    }
    const char *misfit = read_control(job);
    if (misfit)
        fail_input("%s", misfit);
    confine(job);
}

void job_put_control(Job *job) {
    result_put_ramp(&job->output, &job->problem, "control", "1", &job->ramp);
    result_put_parameters(&job->output, &job->problem, job->parameters);
    if (job_control_is_played(job) || problem_has_response(&job->problem)) {
        bool was_muted = messages_mute(true);
        Ramp played = job_control_is_played(job) ? job_played_on(job, &job->problem)
                                                 : response_of_run(&job->problem, &job->ramp);
        messages_mute(was_muted);
        result_put_ramp(&job->output, &job->problem, "played", "1", &played);
        ramp_free(&played);
    }
    if (job_control_is_played(job))
        archive_set_attribute(&job->output, (Attribute){"played", "as recorded"});

    const Document *from = job->control_from;
    if (from && !stage_difference(&from->problem, &job->problem, DEFINES_STATES | DEFINES_RECORD, ""))
        archive_share_group(&job->output, &from->archive, "optimization");
}

void job_pass_control(Job *job) {
    if (!has_control(job))
        return;
    if (job->control_file) {
        job_take_control(job);
    } else {
        const char *misfit = job->problem.steps ? read_control(job) : "the problem has no [time]";
        if (misfit) {
            warn("the input's control is left behind: %s", misfit);
            return;
        }
        confine(job);
    }
    job_put_control(job);
}
