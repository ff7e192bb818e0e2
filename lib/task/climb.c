#include "task/climb.h"

#include "core/claims.h"
#include "core/file.h"
#include "core/interrupt.h"
#include "core/random.h"
#include "core/text.h"
#include "io/control_input.h"
#include "io/rungs.h"
#include "problem/read.h"
#include "problem/stage.h"
#include "ramp/response.h"
#include "task/job_plan.h"
#include "task/minimize.h"

#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

// Rungs grow longer, as the control settles. Single precision serves only the first iterations of a long
// descent.
enum { FIRST_RUNG_ITERATIONS = 40, SINGLE_ITERATIONS = 250, LEAST_POINTS_FOR_SINGLE = 2000, MOST_RUNGS = 30 };

// Far from its goal, a descent needs its infidelity only to this share.
static const double SHARE_OF_INFIDELITY = 0.1, FIRST_TAIL = 1e-5;

// Of the goal: what a descent aims at, so that a finer grid still finds it reached.
static const double AIM = 0.93;

// Of a check, in points times steps. Without a target, a first guess may throw the atoms about so that no
// grid resolves them, and its cost has the right slope all the same.
static const double MOST_WORK = 4e9, FIRST_WORK_WITHOUT_TARGET = 3e7;

typedef struct {
    Job *job;
    CheckpointOptions checkpoint;
    const char *saved_rung, *identity; // the file that keeps the last rung; NULL for none
    Document last;                     // its result
    Rungs rungs;
    Plan plan;
    bool by_energy, scatters; // for the next rung
    Verdict verdict;
} Climb;

static double *last_row(const Climb *c) {
    return c->rungs.rows[c->rungs.count - 1];
}

static long iterations_used(const Climb *c) {
    double used = 0;
    for (long r = 0; r < c->rungs.count; r++)
        used += c->rungs.rows[r][RUNG_ITERATIONS];
    return lrint(used);
}

static const char *stop_reason(const Climb *c) {
    return archive_need(&c->last.archive, "optimization", "stop_reason", DATA_TEXT, 1)->data;
}

static Ramp control_of_last_rung(void *context, Problem *problem) {
    Climb *c = context;
    Ramp ramp = ramp_new(problem);
    const char *misfit = control_from_result(&c->job->call.arena, &c->last, problem, &ramp);
    if (misfit)
        fail_input("%s", misfit);
    ramp_confine(&ramp, problem);
    return ramp;
}

static Ramp played_by_last_rung(void *context, Problem *problem) {
    Ramp sent = control_of_last_rung(context, problem), played = response_of_run(problem, &sent);
    ramp_free(&sent);
    return played;
}

static bool suits_single(const Climb *c, unsigned folded) {
    const Problem *problem = &c->job->unplanned;
    const double least_goal = 1e-7;
    if (!problem_leaves_open(problem, "precision") || !problem_leaves_open(problem, "points"))
        return problem->single;
    return iterations_used(c) < SINGLE_ITERATIONS && problem->optimize.goal >= least_goal &&
           problem->optimize.cost != COST_EXPRESSION &&
           plan_kept_points(problem, &c->plan, folded) >= LEAST_POINTS_FOR_SINGLE;
}

// It must follow the cloud, and no more; but where runs take no time, a finer grid saves rungs.
static void plan_first_rung(Climb *c) {
    const double quick_run = 2e6, finer = 1e-2, first_mismatch = 5e-3;
    Job *job = c->job;
    Subject subject = job_subject(job, true);
    subject.steps_unit = 0;
    subject.covers_spread = true;
    subject.most_work = problem_cost_needs_target(&job->unplanned) ? MOST_WORK : FIRST_WORK_WITHOUT_TARGET;
    Plan plan = job_first_plan(job, &subject, FIRST_TAIL);
    if (plan_kept_points(&job->problem, &plan, 0) * (double)plan.steps < quick_run ||
        plan.frame == FRAME_FOLLOW)
        plan = job_first_plan(job, &subject, finer * FIRST_TAIL);

    Verdict verdict = planner_refine(&subject, plan, (Demand){INFINITY, first_mismatch}, 0);
    c->plan = verdict.plan;
    c->by_energy = job_may_start_on_energy(job) && verdict.infidelity > POOR_OVERLAP;
    c->plan.single = suits_single(c, verdict.folded);
}

static void take_start(Climb *c) {
    Job *job = c->job;
    ramp_free(&job->ramp);
    if (c->rungs.count == 0) {
        job_take_control(job);
        return;
    }

    job->ramp = control_of_last_rung(c, &job->problem);
    job->control_from = &c->last;
    job_take_parameters(job);
    if (c->scatters) {
        job->problem.optimize.seed += c->rungs.count;
        ramp_scatter(&job->ramp, &job->problem);
        ramp_confine(&job->ramp, &job->problem);
    }
}

// The rung's result becomes c->last.
static void run_rung(Climb *c) {
    Job *job = c->job;
    Problem *problem = &job->problem;
    job_use_plan(job, &c->plan, true);
    take_start(c);

    long used = iterations_used(c), left = problem->optimize.iterations - used,
         length = FIRST_RUNG_ITERATIONS + used;
    problem->optimize.iterations = length < left ? length : left;
    problem->optimize.goal =
        c->by_energy ? fmax(FAIR_OVERLAP, problem->optimize.goal) : AIM * problem->optimize.goal;
    problem->optimize.cost = c->by_energy ? COST_ENERGY : problem->optimize.cost;
    job->drops_pairs = c->rungs.count > 0 && (c->scatters || last_row(c)[RUNG_BY_ENERGY] != c->by_energy);

    bool was_muted = messages_mute(true);
    minimize_on_grid(job, c->checkpoint, true);
    messages_mute(was_muted);
    result_put_axes(&job->output, problem, "grid");
    job->control_from = NULL;
    document_free(&c->last);
    document_adopt(&c->last, &job->output);

    double *row = *ARENA_PUSH(&job->call.arena, c->rungs.rows, c->rungs.count);
    rungs_row_of(&c->last, row);
    row[RUNG_BY_ENERGY] = c->by_energy;
    row[RUNG_TAIL] = c->plan.tail;
}

// All of the last rung's result but its own table, and the pairs if no rung is to follow.
static Archive result_of_climb(const Climb *c, bool is_final) {
    const Archive *last = &c->last.archive;
    Archive out = {.label = last->label};
    for (int a = 0; a < last->attribute_count; a++)
        if (!text_is(last->attributes[a].name, "climb"))
            archive_set_attribute(&out, last->attributes[a]);
    for (int d = 0; d < last->count; d++)
        if (!path_is_within(last->datasets[d]->path, "rungs") &&
            !(is_final && path_is_within(last->datasets[d]->path, "curvature")))
            archive_add(&out, *last->datasets[d]);
    rungs_put(&out, c->rungs);
    return out;
}

static void save_rung(const Climb *c) {
    if (!c->saved_rung)
        return;
    Archive out = result_of_climb(c, false);
    archive_set_attribute(&out, (Attribute){"climb", c->identity});
    archive_save(&out, c->saved_rung);
    arena_free(&out.arena);
}

// The problem, and the control that it starts from at one fixed number of steps.
static const char *identity_of(Job *job) {
    const char *probe = "grid.step=duration/101";
    Problem problem = {0};
    ProblemSource source = job->unplanned.source;
    source.settings = words_joined(&problem.arena, source.settings, (Words){&probe, 1});
    problem_read(&problem, &source);

    bool was_muted = messages_mute(true);
    Buffer text = {0};
    stage_print(&text, &job->unplanned, STAGE_CONTROL);
    Ramp start = job_control_on(job, &problem);
    uint64_t hash =
        hash_bytes(hash_bytes(0, text.data, text.size), start.values, ramp_size(&start) * sizeof(double));
    messages_mute(was_muted);

    ramp_free(&start);
    buffer_free(&text);
    problem_free(&problem);
    return arena_format(&job->call.arena, "%016" PRIx64, hash);
}

static void resume(Climb *c) {
    Job *job = c->job;
    c->saved_rung = arena_format(&job->call.arena, "%s.rung", c->checkpoint.file);
    c->identity = identity_of(job);
    claim_output(c->saved_rung, OUTPUT_OTHER, "--checkpoint");
    if (access(c->saved_rung, F_OK) != 0)
        return;

    c->last.is_checkpoint = true;
    document_open_result(&c->last, c->saved_rung);
    const char *its_identity = archive_text(&c->last.archive, "climb");
    if (!its_identity)
        fail_input("%s is in the way of the checkpoint; move it, or choose another name with --checkpoint",
                   c->saved_rung);
    if (!text_is(its_identity, c->identity))
        return;

    c->rungs = rungs_of(&job->call.arena, &c->last.archive);
    note("resuming from %s, after rung %ld", c->saved_rung, c->rungs.count);
}

// A check runs the problem as it is written, which is not what an ensemble reaches.
static double checked_figure(const Climb *c) {
    const Problem *problem = &c->last.problem;
    return problem->has_target && problem->uncertain.count == 0 ? c->verdict.finer_infidelity
                                                                : last_row(c)[RUNG_REACHED];
}

// Without a target, the error that is measured is that of the last state.
static const char *figure_text(const Climb *c) {
    const double *row = last_row(c);
    return arena_format(&c->job->call.arena,
                        c->last.problem.has_target ? "%.3e \u00B1 %.1e"
                                                   : "%.3e (with the last state right to %.1e)",
                        row[RUNG_REACHED], row[RUNG_ERROR]);
}

// Checks the last rung's control, and plans the next rung. Returns false if there is to be none.
static bool look_again(Climb *c) {
    Job *job = c->job;
    const Problem *problem = &job->unplanned;
    Subject subject = {&job->unplanned,       job->backend,          false, played_by_last_rung, c,
                       .covers_spread = true, .most_work = MOST_WORK};
    double *row = last_row(c), goal = problem->optimize.goal;
    Plan before = plan_of(&c->last.problem);
    before.tail = row[RUNG_TAIL];
    before.single = problem->single;

    // A control that has not moved was checked on this grid when the grid was chosen.
    if (row[RUNG_MOVED] == 0 && c->verdict.rounds > 0 && plan_is_same(&before, &c->verdict.plan))
        c->verdict.rounds = 1;
    else
        c->verdict = planner_refine(&subject, before, planner_full_demand(problem), SHARE_OF_INFIDELITY);
    bool was_enough = c->verdict.rounds == 1, has_target = c->last.problem.has_target;
    double checked = checked_figure(c);
    row[RUNG_ERROR] =
        was_enough || !has_target
            ? c->verdict.error
            : fabs(c->verdict.finer_infidelity - c->verdict.first_infidelity) + c->verdict.error;
    note("rung %ld, %s points and %ld steps%s: %s %s after %.0f iterations", c->rungs.count,
         plan_points_text(&job->call.arena, problem, &before), before.steps,
         row[RUNG_BY_ENERGY] ? ", on the energy" : "", has_target ? "infidelity" : "cost", figure_text(c),
         row[RUNG_ITERATIONS]);

    // A descent that has ended by itself goes on only if something changes for it.
    bool was_cut = text_is(stop_reason(c), "reached the iteration limit"),
         has_left = iterations_used(c) < problem->optimize.iterations;
    bool is_reached = checked <= goal && (has_target || goal > 0),
         was_single = c->last.problem.single && !problem->single;
    c->plan = was_enough && !c->verdict.shortfall && (was_cut || row[RUNG_BY_ENERGY]) && !is_reached
                  ? c->verdict.next
                  : c->verdict.plan;
    c->by_energy = row[RUNG_BY_ENERGY] && was_cut && has_left && checked < 0.8 * row[RUNG_INHERITED];
    c->scatters = !was_cut && has_left && checked > POOR_OVERLAP && !row[RUNG_BY_ENERGY] &&
                  c->rungs.count < 4 && problem_cost_needs_target(problem);
    c->plan.single = problem->single || ((was_cut || row[RUNG_BY_ENERGY] || row[RUNG_REACHED] <= goal) &&
                                         suits_single(c, c->verdict.folded));

    if (c->rungs.count == MOST_RUNGS)
        return false;
    if (row[RUNG_BY_ENERGY] || !was_enough || c->scatters)
        return true;
    return has_left && !is_reached && (was_cut || (was_single && row[RUNG_REACHED] > goal));
}

static void say_outcome(const Climb *c) {
    const Problem *problem = &c->job->unplanned;
    const double *row = last_row(c);
    const char *figure = c->last.problem.has_target ? "infidelity" : "cost", *reason = stop_reason(c);
    double reached = fmax(checked_figure(c), row[RUNG_REACHED]);
    if (c->verdict.shortfall && row[RUNG_ERROR] > SHARE_OF_INFIDELITY * reached)
        warn_of_shortfall(problem, &c->verdict);

    if (problem->optimize.goal == 0)
        note("%s, with the %s at %.3e", reason, figure, row[RUNG_REACHED]);
    else if (row[RUNG_REACHED] <= problem->optimize.goal)
        note("reached the goal of %.1e: the %s is %s", problem->optimize.goal, figure, figure_text(c));
    else
        warn("the goal of %.1e was not reached: the %s is %.3e after %ld iterations (%s). Try %s",
             problem->optimize.goal, figure, reached, iterations_used(c), reason,
             text_is(reason, "reached the iteration limit")
                 ? "more optimize.iterations, or a longer time.duration"
                 : "a longer time.duration, wider [bounds], a smaller optimize.gamma, or another "
                   "optimize.seed");
}

void climb(Job *job, CheckpointOptions checkpoint) {
    Climb c = {job, checkpoint};
    if (checkpoint.file)
        resume(&c);
    if (c.rungs.count == 0)
        plan_first_rung(&c);

    while (c.rungs.count == 0 || look_again(&c)) {
        run_rung(&c);
        save_rung(&c);
        interrupt_allow();
    }
    say_outcome(&c);

    Archive out = result_of_climb(&c, true);
    archive_save(&out, job->call.output);
    if (c.saved_rung)
        file_remove(c.saved_rung);
    arena_free(&out.arena);
    document_free(&c.last);
}
