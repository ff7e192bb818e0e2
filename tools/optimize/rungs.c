#include "rungs.h"

#include "base/core/file.h"
#include "base/core/random.h"
#include "base/core/text.h"
#include "base/system/collective.h"
#include "base/system/interrupt.h"
#include "base/system/overwrite_guard.h"
#include "driver/multilevel/conclusion.h"
#include "driver/multilevel/next_rung.h"
#include "model/problem/open.h"
#include "model/problem/stage.h"
#include "one_grid.h"
#include "ui/job/job_control.h"
#include "ui/job/job_plan.h"
#include "ui/job/job_states.h"

#include <inttypes.h>

// The attribute that marks the file of a finished rung, and holds the identity of its run.
static const char IDENTITY_ATTRIBUTE[] = "climb";

typedef struct {
    Job *job;
    CheckpointOptions checkpoint;
    const char *rung_file, *identity; // NULL without a checkpoint
    Multilevel multilevel;
    OptimizeResult outcome; // of the last rung; zero if that was read from its file
    Document last;          // the last rung, as a result
} Ladder;

static void announce_rung(Job *job, const Multilevel *m) {
    const Problem *problem = &job->problem;
    const char *cost = "";
    if (m->aim.by_energy)
        cost = "; the cost is the energy";
    else if (m->aim.energy_weight > 0)
        cost = "; the cost includes the energy, to bring the cloud to rest";

    note("optimizing on %s points in %s%s, with %ld steps, for up to %ld iterations%s",
         plan_points_text(&job->arena, problem->physics, &m->plan),
         plan_box_text(&job->arena, problem->physics, &m->plan), m->plan.axial ? ", on an axial grid" : "",
         problem->grid.steps, problem->optimize.iterations, cost);
}

static void run_rung(Ladder *ladder) {
    Job *job = ladder->job;
    Multilevel *m = &ladder->multilevel;
    job_use_plan(job, &m->plan, true);
    multilevel_set_options(m, &job->problem.optimize);
    job->problem.ground.known_symmetries =
        stored_symmetries(m->rungs.count ? &ladder->last : &job->inputs.main);
    Control start = m->rungs.count == 0 ? job_control(job) : multilevel_next_start(m, &job->problem);
    announce_rung(job, m);

    // A rung's grid may be coarse on purpose, and the check that follows measures what that costs.
    Diagnostics unseen = {0};
    diagnostics_collect(&unseen);
    OptimizeResult outcome =
        optimize_on_job_grid(job, &start, multilevel_keeps_curvature(m), ladder->checkpoint);
    fail_on(outcome.failure);
    put_optimization(job, &start, &outcome);
    diagnostics_discard(&unseen);
    result_put_curvature(&job->output, outcome.curvature);
    result_put_axes(&job->output, &job->problem, "grid");
    control_free(&start);

    optimize_result_free(&ladder->outcome);
    document_free(&ladder->last);
    ladder->outcome = outcome;
    document_adopt(&ladder->last, &job->output);
    multilevel_add_rung(m, &ladder->last, outcome.summary);
}

// The last rung's result, with the table of all rungs. The final one lacks that rung's L-BFGS history and its
// reason to stop, which serve only a next rung.
static Archive result_so_far(const Ladder *ladder, bool is_final) {
    const Archive *last = &ladder->last.archive;
    Archive out = {.label = last->label};
    for (int a = 0; a < last->attribute_count; a++)
        if (!text_is(last->attributes[a].name, IDENTITY_ATTRIBUTE))
            archive_set_attribute(&out, last->attributes[a]);

    for (int d = 0; d < last->count; d++) {
        const char *path = last->datasets[d]->path;
        bool serves_next_rung =
            path_is_within(path, "curvature") || path_is_within(path, "optimization/stop_reason");
        if (!path_is_within(path, "rungs") && !(is_final && serves_next_rung))
            archive_add(&out, *last->datasets[d]);
    }
    rungs_put(&out, ladder->multilevel.rungs);
    return out;
}

static void save_rung(const Ladder *ladder) {
    Archive out = result_so_far(ladder, false);
    archive_set_attribute(&out, (Attribute){IDENTITY_ATTRIBUTE, ladder->identity});
    archive_save(&out, ladder->rung_file);
    arena_free(&out.arena);
}

// A hash of the problem and of the control that it starts from. No grid is chosen yet, so the control is
// taken at one fixed number of steps.
static const char *identity_of(Job *job) {
    enum { PROBE_STEPS = 101 };
    Discretization probe = job->unplanned.grid;
    probe.steps = PROBE_STEPS;
    Problem problem = {0};
    problem_open(&problem, job->unplanned.physics, probe);

    Buffer keys = {0};
    stage_print(&keys, &job->unplanned, STAGE_CONTROL);
    Ramp start = job_ramp_on(job, &problem);
    uint64_t hash =
        hash_bytes(hash_bytes(0, keys.data, keys.size), start.values, ramp_size(&start) * sizeof(double));

    ramp_free(&start);
    buffer_free(&keys);
    problem_free(&problem);
    return arena_format(&job->arena, "%016" PRIx64, hash);
}

// Returns false if no earlier call has finished a rung of the same run.
static bool resume(Ladder *ladder) {
    Job *job = ladder->job;
    ladder->rung_file = arena_format(&job->arena, "%s.rung", ladder->checkpoint.file);
    ladder->identity = identity_of(job);
    guard_output(ladder->rung_file, OUTPUT_OTHER, "--checkpoint");
    Buffer bytes;
    if (!collective_read_file(ladder->rung_file, source_size_limit, &bytes))
        return false;

    document_open_bytes(&ladder->last, &bytes, ladder->rung_file);
    buffer_free(&bytes);
    const char *saved_identity = archive_text(&ladder->last.archive, IDENTITY_ATTRIBUTE);
    if (!saved_identity)
        checkpoint_fail_in_the_way(ladder->rung_file);
    if (!text_is(saved_identity, ladder->identity))
        return false;

    multilevel_resume(&ladder->multilevel, &ladder->last);
    note("resuming from %s, after rung %ld", ladder->rung_file, ladder->multilevel.rungs.count);
    return ladder->multilevel.rungs.count > 0;
}

static void save_output(const Ladder *ladder, const MultilevelResult *result) {
    const Problem *problem = &ladder->last.problem;
    Archive out = result_so_far(ladder, true);
    archive_put_text(&out, "optimization", "stop_reason", stop_reason_text(result->stop));
    if (!isnan(result->rest_infidelity))
        archive_put_number(&out, "optimization", "rest_infidelity", "1", result->rest_infidelity);
    for (End end = END_INITIAL; end <= problem_last_end(problem) && result->state_errors; end++)
        put_state_error(&out, problem->physics, end, result->state_errors[end]);

    archive_save(&out, ladder->job->options.call.output);
    arena_free(&out.arena);
}

void optimize_on_chosen_rungs(Job *job, CheckpointOptions checkpoint) {
    Ladder ladder = {
        job, checkpoint,
        .multilevel = {.problem = &job->unplanned, .backend = job->backend, .states = &job->states}};
    Multilevel *m = &ladder.multilevel;
    if (!checkpoint.file || !resume(&ladder)) {
        note("choosing a grid for the first guess");
        RefinementTask task = job_refinement_task(job);
        multilevel_plan_first_rung(m, task, job_inherited_plan(job));
    }

    while (m->rungs.count == 0 || multilevel_plan_next_rung(m)) {
        run_rung(&ladder);
        if (ladder.rung_file)
            save_rung(&ladder);
        interrupt_allow();
    }

    MultilevelResult result = multilevel_conclude(m);
    diagnostics_show(&result.diagnostics);
    save_output(&ladder, &result);
    if (ladder.rung_file)
        file_remove(ladder.rung_file);

    Ramp ramp = multilevel_last_ramp(m, &ladder.last.problem);
    remark_on_swings(job, &ladder.last.problem, &ramp);
    ramp_free(&ramp);

    optimize_result_free(&ladder.outcome);
    document_free(&ladder.last);
    arena_free(&m->arena);
}
