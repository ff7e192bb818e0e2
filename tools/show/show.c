#include "show.h"

#include "base/core/file.h"
#include "base/core/ini_rewrite.h"
#include "base/system/overwrite_guard.h"
#include "ui/job/job_control.h"
#include "ui/job/job_plan.h"
#include "ui/job/job_playback.h"
#include "ui/report/csv.h"
#include "ui/report/runs.h"
#include "ui/report/summary.h"
#include "ui/report/xdmf.h"

static void show_problem(Job *job, Buffer *out) {
    const Physics *physics = job->inputs.main.problem.physics;
    ini_rewrite(out, physics->source.text, &physics->keys.ini,
                (Ini){physics->keys.settings, physics->keys.setting_count}, (Ini){0});
}

static void show_result(Job *job, ShowOptions options, Buffer *out) {
    const char *output = job->options.call.output;
    document_require_result(&job->inputs.main);
    if (options.problem_text)
        show_problem(job, out);
    else if (options.value)
        summary_value(out, &job->inputs.main, options.value);
    else if (options.group)
        csv_group(out, &job->inputs.main, options.group);
    else if (options.xdmf)
        xdmf_print(out, &job->inputs.main,
                   path_is_stream(output) ? NULL : arena_format(&job->arena, "%s.h5", output));
    else
        summary_print(out, &job->inputs.main);
}

// An instrument keeps each row's value until the next. That matters only for an optimized control, and for
// samples that are longer than its steps.
static void warn_of_low_rate(Job *job, Staircase *staircase, const Control *control) {
    const Problem *problem = &job->problem;
    bool is_optimized = control->from && archive_has_group(&control->from->archive, "optimization");
    if (!is_optimized || problem->optimize.goal == 0 || !physics_cost_needs_target(problem->physics) ||
        staircase->count > problem->grid.steps)
        return;

    double *variables = ARENA_NEW(&job->arena, double, physics_variable_count(problem->physics));
    for (int c = 0; c < control->ramp.controls; c++)
        staircase->values[c] = ARENA_NEW(&job->arena, double, staircase->count);
    for (long k = 0; k < staircase->count; k++) {
        ramp_variables(&control->ramp, problem, (double)k / (staircase->rate * problem->step), variables);
        for (int c = 0; c < control->ramp.controls; c++)
            staircase->values[c][k] = variables[VARIABLE_CONTROL + c];
    }
    warn_of_playback(job, job_play_staircase(job, staircase, false),
                     "raise --rate, or use bec-export, which samples the middle of each interval");
}

static void show_control(Job *job, const char *rate, Buffer *out) {
    job_read(job);
    job->backend = &cpu_backend;
    job_plan_if_lacking(job);
    Control control = job_control(job);
    Staircase staircase = rate ? staircase_new(&job->arena, &job->problem, rate) : (Staircase){0};
    csv_control(out, &job->problem, &control.ramp, staircase.rate);
    if (rate)
        warn_of_low_rate(job, &staircase, &control);
    control_free(&control);
}

void run_show(Job *job, ShowOptions options, Buffer *out) {
    Words files = job->options.call.operands;
    bool several = options.ladder || options.sweep;
    bool control = options.group && path_is_within(options.group, "control");
    int paths = several || files.count == 0 ? 0 : files.count - 1;
    int requests = !!options.value + !!options.group + options.xdmf + options.problem_text + options.ladder +
                   !!options.sweep + paths;
    if (requests > 1 || (several && !files.count))
        fail_input("give one input and at most one of PATH, --csv, --xdmf and --problem-text, or inputs and "
                   "--ladder or "
                   "--sweep; see --help");
    if (options.rate && !control)
        fail_input("--rate goes with --csv control; add that, or see --help");

    if (!control && (job->options.control_file || job->options.problem_file || job->options.settings.count ||
                     job->options.rung >= 0))
        warn("only --csv control heeds --control, --problem, --set and --rung; this shows the result as it "
             "was made");

    options.value = !several && files.count == 2 ? files.items[1] : options.value;
    bool is_problem = options.problem_text || (options.value && path_is_within(options.value, "problem"));
    guard_output(job->options.call.output, is_problem ? OUTPUT_PROBLEM : OUTPUT_TEXT, "-o");

    if (options.ladder) {
        runs_ladder(out, files);
    } else if (options.sweep) {
        runs_sweep_csv(out, files, options.sweep);
    } else if (control) {
        show_control(job, options.rate, out);
    } else {
        job_read(job);
        show_result(job, options, out);
    }
}
