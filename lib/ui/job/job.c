#include "ui/job/job.h"

#include "base/core/diagnostics.h"
#include "base/core/file.h"
#include "base/system/overwrite_guard.h"
#include "model/problem/open.h"
#include "model/problem/stage.h"
#include "model/waveform/step_response.h"

void job_read(Job *job) {
    const CommonOptions *options = &job->options;
    Document *input = &job->inputs.main;
    input->may_be_replaced = true;
    ProblemSource source =
        document_read(input, options->call.operands.count ? options->call.operands.items[0] : NULL);
    if (input->is_result)
        document_read_problem(input, &source);
    long rung = options->rung >= 0 ? options->rung : source.rung;

    const Document *origin = input;
    if (options->problem_file) {
        source = document_read(&job->inputs.problem, options->problem_file);
        origin = &job->inputs.problem;
    }

    // The job loads data of its own, since its settings may name other files than the input's problem does.
    job->inputs.data = (Inputs){.problem_file = origin->inputs.problem_file,
                                .carried = origin->inputs.carried,
                                .settings = options->settings};
    source.loader = inputs_loader(&job->inputs.data);
    source.settings = words_joined(&job->arena, source.settings, options->settings);
    source.rung = rung;
    problem_read(&job->unplanned, &source, (Words){0});

    // The input's plan stands until a tool makes another, provided that it has as many axes.
    const Physics *physics = job->unplanned.physics;
    bool keeps_plan = input->is_result && physics_needs_plan(physics) &&
                      physics->dimensions == input->problem.physics->dimensions;
    problem_open_planned(&job->problem, physics, keeps_plan ? input->problem.planned : (Words){0});
}

static void begin_output(Job *job) {
    const char *before = archive_text(&job->inputs.main.archive, "history");
    const char *commands =
        arena_format(&job->arena, "%s%s\n", before ? before : "", job->options.call.recorded);
    arena_free(&job->output.arena);
    job->output = (Archive){0};
    result_begin(&job->output, &job->problem, &job->inputs.data, commands);
}

void job_open(Job *job, Tool tool, int argc, char **argv) {
    common_options_parse(&job->options, tool, argc, argv);
    file_refuse_terminal(job->options.call.output);
    guard_output(job->options.call.output, OUTPUT_RESULT, "-o");
    job->backend = backend_named(job->options.device);

    job_read(job);
    if (!job->options.is_played)
        step_responses_warn(job->problem.physics);
    begin_output(job);
}

void job_adopt_plan(Job *job, Words planned) {
    problem_free(&job->problem);
    job->problem = (Problem){0};
    job->state_errors[END_INITIAL] = job->state_errors[END_TARGET] = (StateError){0};
    problem_open_planned(&job->problem, job->unplanned.physics, planned);
    begin_output(job);
}

void job_adopt_settings(Job *job, Words settings) {
    ProblemSource source = job->unplanned.physics->source;
    source.settings = words_joined(&job->arena, source.settings, settings);
    state_cache_free(&job->states);
    problem_free(&job->unplanned);
    job->unplanned = (Problem){0};

    Diagnostics repeated = {0};
    diagnostics_collect(&repeated);
    problem_read(&job->unplanned, &source, (Words){0});
    diagnostics_discard(&repeated);
    job_adopt_plan(job, (Words){0});
}

bool job_has_new_grid(const Job *job) {
    const Document *input = &job->inputs.main;
    const Words *planned = &job->problem.planned;
    bool has_own_plan = planned->count > 0 && planned->items != input->problem.planned.items;
    return has_own_plan &&
           (!input->is_result || stage_difference(&input->problem, &job->problem, DEFINES_STATES, "grid."));
}

void job_save(Job *job) {
    result_put_axes(&job->output, &job->problem, "grid");
    archive_save(&job->output, job->options.call.output);
}

void job_close(Job *job) {
    JobInputs *inputs = &job->inputs;
    state_cache_free(&job->states);
    arena_free(&job->output.arena);
    problem_free(&job->problem);
    problem_free(&job->unplanned);

    buffer_free(&inputs->control_table);
    arena_free(&inputs->data.copies.arena);
    document_free(&inputs->control_result);
    document_free(&inputs->problem);
    document_free(&inputs->main);
    arena_free(&job->options.call.arena);
    arena_free(&job->arena);
}
