#include "driver/fit/shot_model.h"

#include "base/core/diagnostics.h"
#include "base/core/fft.h"
#include "base/core/limits.h"
#include "base/core/random.h"
#include "base/core/ranks.h"
#include "base/core/text.h"
#include "base/core/vector.h"
#include "driver/autogrid/affordable.h"
#include "driver/autogrid/sizing.h"
#include "gpe/ensemble/ensemble.h"
#include "gpe/stationary/endpoints.h"
#include "model/problem/open.h"
#include "model/problem/read.h"

#include <stdlib.h>
#include <string.h>

enum { ALL_DIGITS = 17 };

// The fraction of the atoms that a chosen grid may leave out, and the most points times steps for one run.
static const double TAIL = 1e-6, MAX_POINT_STEPS = 3e9;

static const char *setting_text(Arena *arena, const Physics *physics, const char *key, double value,
                                Dimension dimension) {
    return arena_format(arena, "%s=%s", key, quantity_text(arena, physics, ALL_DIGITS, value, dimension));
}

Words fitted_settings(Arena *arena, const Physics *physics, const double *offsets) {
    Words settings = {0};
    for (int k = 0; k < physics->to_fit.count; k++) {
        const FittedKey *key = &physics->fitted[k];
        const char *text =
            setting_text(arena, physics, key->name, key->value + offsets[k] * key->range, key->dimension);
        *ARENA_PUSH(arena, settings.items, settings.count) = text;
    }
    return settings;
}

// ---- Series

static double setting_or(const Shot *shot, const char *key, double otherwise) {
    const ShotSetting *setting = shot_setting(shot, key);
    return setting ? setting->value : otherwise;
}

static double duration_of(const ShotModel *model, const Shot *shot) {
    return setting_or(shot, "time.duration", model->physics->duration);
}

// Without offsets, the fitted keys stay as they are written.
static void read_with(Physics *physics, const ShotModel *model, Words settings, const double *offsets) {
    Arena *arena = &physics->arena;
    ProblemSource source = model->physics->source;
    source.settings = words_joined(arena, source.settings, settings);
    if (offsets)
        source.settings =
            words_joined(arena, source.settings, fitted_settings(arena, model->physics, offsets));
    physics_read(physics, &source);
}

static Words settings_of_run(ShotModel *model, const Shot *shot) {
    Words settings = {0};
    for (const ShotSetting *s = shot->settings; s && s < shot->settings + shot->setting_count; s++)
        if (!text_is(s->key, "time.hold") && !text_is(s->key, "time.flight")) {
            const char *text = setting_text(&model->arena, model->physics, s->key, s->value, s->dimension);
            *ARENA_PUSH(&model->arena, settings.items, settings.count) = text;
        }
    *ARENA_PUSH(&model->arena, settings.items, settings.count) = "time.snapshots=";
    return settings;
}

static const Shot *first_shot(const ShotModel *model, const ShotSeries *series) {
    return &model->shots.items[series->shots[0]];
}

// The keys that may change with the duration, though the atoms move alike. A control's own key has its two
// ends.
static bool follows_duration(const char *key) {
    return text_is(key, "time.duration") || text_starts(key, "grid.step") ||
           (text_starts(key, "controls.") && !strchr(key, '('));
}

// A fingerprint of all that decides a shot but for its duration; 0 if it is not simply the beginning of a
// longer one. The keys get uneven values, so that no term vanishes by a factor that is 0 as written.
static uint64_t motion_of(const ShotModel *model, const Shot *shot, Words settings) {
    const double nudge = 1e-3; // of each range
    if (shot->control || !model->plays_first_guess || !shot_setting(shot, "time.duration"))
        return 0;

    double offsets[MAX_UNCERTAIN_KEYS];
    for (int k = 0; k < MAX_UNCERTAIN_KEYS; k++)
        offsets[k] = nudge * sqrt(k + 2.0);
    Physics physics = {0};
    read_with(&physics, model, settings, offsets);

    uint64_t motion = 1;
    for (const KeyFingerprint *f = physics.fingerprints.items;
         f < physics.fingerprints.items + physics.fingerprints.count; f++)
        if (f->value && f->stages & STAGE_TRAJECTORY && !follows_duration(f->key))
            motion = hash_bytes(hash_bytes(motion, f->key, strlen(f->key)), f->value, strlen(f->value));
    bool ends_with_ramp = physics.settle == 0 && setting_or(shot, "time.hold", physics.hold) == 0;
    bool may_share =
        ends_with_ramp && !physics.observation.uses[METRIC_INFIDELITY] && !physics.stated.optimize.seed;
    physics_free(&physics);
    return may_share ? motion : 0;
}

static bool belongs_to(const ShotModel *model, const ShotSeries *series, const Shot *shot,
                       const ShotSeries *own) {
    if (own->motion || series->motion)
        return own->motion == series->motion;

    const char *control = first_shot(model, series)->control;
    bool is_same = own->settings.count == series->settings.count &&
                   (control && shot->control ? text_is(control, shot->control) : control == shot->control);
    for (int k = 0; is_same && k < own->settings.count; k++)
        is_same = text_is(own->settings.items[k], series->settings.items[k]);
    return is_same;
}

// Until leave_shot(), a failure names the shot. Any warning repeats one about the problem as it is written.
static void enter_shot(ShotModel *model, const Shot *shot, Diagnostics *repeated) {
    failure_context(arena_format(&model->arena, "for the shot in %s:%d", shot->where.file, shot->where.line));
    diagnostics_collect(repeated);
}

static void leave_shot(Diagnostics *repeated) {
    diagnostics_discard(repeated);
    failure_context(NULL);
}

// A fitted key is replaced by a number, so it must not depend on what a shot sets. The default settling would
// follow a fitted filter, and move every release with it, so it is fixed as it is written.
static void complete_settings(ShotModel *model, const Shot *shot, Words *settings) {
    Physics physics = {0};
    read_with(&physics, model, *settings, NULL);
    for (int k = 0; k < physics.to_fit.count; k++)
        if (physics.fitted[k].value != model->physics->fitted[k].value)
            fail_at(shot->where,
                    "%s depends on a key that this shot sets, so it has no single value to fit; give it a "
                    "constant factor in [potential], and fit that",
                    physics.fitted[k].name);

    if (physics.settle > 0 && !keys_stated(&physics.keys, "time", "settle")) {
        const char *text = setting_text(&model->arena, &physics, "time.settle", physics.settle, TIME);
        *ARENA_PUSH(&model->arena, settings->items, settings->count) = text;
    }
    physics_free(&physics);
}

static void add_to_series(ShotModel *model, long s) {
    const Shot *shot = &model->shots.items[s];
    Diagnostics repeated = {0};
    enter_shot(model, shot, &repeated);
    ShotSeries own = {settings_of_run(model, shot)};
    complete_settings(model, shot, &own.settings);
    own.motion = motion_of(model, shot, own.settings);
    leave_shot(&repeated);

    int k = 0;
    while (k < model->series_count && !belongs_to(model, &model->series[k], shot, &own))
        k++;
    if (k == model->series_count)
        *ARENA_PUSH(&model->arena, model->series, model->series_count) = own;

    ShotSeries *series = &model->series[k];
    bool is_longest = true;
    for (long other = 0; other < series->count; other++)
        is_longest = is_longest &&
                     duration_of(model, shot) > duration_of(model, &model->shots.items[series->shots[other]]);
    if (is_longest)
        series->settings = own.settings;
    *ARENA_PUSH(&model->arena, series->shots, series->count) = s;
}

void shot_model_open(ShotModel *model) {
    for (long s = 0; s < model->shots.count; s++)
        add_to_series(model, s);
    for (int k = 0; k < model->series_count; k++)
        model->series[k].flight_grids = ARENA_NEW(&model->arena, FlightGrid, model->series[k].count);
    model->release_times = ARENA_NEW(&model->arena, double, model->shots.count);
}

long shot_model_size(const ShotModel *model) {
    return model->shots.count * model->physics->observed_count;
}

// ---- One series at one point

// It is zeroed before use, and must not move.
typedef struct {
    ShotModel *model;
    ShotSeries *series;
    const double *offsets;
    double latest;
    Discretization plan;

    Physics physics;
    Problem unplanned, problem;
    ShotTiming *timings; // of the shots that are not left out
    long *places, count; // of those, in the series
    Ramp played;
    double *values; // of the whole point
    bool has_failed;
} SeriesRun;

// The physics gets the longest hold, which is the one that the planner must see.
static void read_physics(SeriesRun *run) {
    Physics *physics = &run->physics;
    Arena *arena = &physics->arena;
    const ShotModel *model = run->model;
    read_with(physics, model, run->series->settings, run->offsets);

    double longest = 0;
    run->timings = ARENA_NEW(arena, ShotTiming, run->series->count);
    run->places = ARENA_NEW(arena, long, run->series->count);
    for (long k = 0; k < run->series->count; k++) {
        long s = run->series->shots[k];
        if (model->release_times[s] > run->latest)
            continue;
        const Shot *shot = &model->shots.items[s];
        run->timings[run->count] =
            (ShotTiming){duration_of(model, shot), setting_or(shot, "time.hold", physics->hold),
                         setting_or(shot, "time.flight", physics->flight)};
        longest = fmax(longest, run->timings[run->count].hold);
        run->places[run->count++] = k;
    }

    physics->hold = longest;
    physics->flight = 0;
    problem_open(&run->unplanned, physics, physics->stated.grid);
}

static Ramp control_of_run(void *context, Problem *problem) {
    const SeriesRun *run = context;
    return run->model->played(run->model->context, first_shot(run->model, run->series)->control, problem);
}

// A flight's grid keeps its proportion to that of the run.
static FlightGrid flight_grid_for(const SeriesRun *run, FlightGrid grid) {
    const Discretization *chosen = &run->series->chosen, *plan = &run->plan;
    if (grid.steps == 0)
        return grid;

    grid.steps = grid.steps * plan->steps / chosen->steps;
    for (int a = 0; a < run->physics.dimensions && !plan_has_same_grid(plan, chosen); a++) {
        grid.points[a] =
            fourier_quick_size((long)grid.points[a] * plan->points[a] / chosen->points[a], false);
        grid.box[a] *= plan->box[a] / chosen->box[a];
    }
    return grid;
}

static void open_on_plan(SeriesRun *run) {
    problem_open_for_trial(&run->problem, &run->unplanned, &run->physics, &run->plan);
    run->problem.hold_steps = observe_hold_steps(&run->problem, run->timings, run->count);
    run->played = control_of_run(run, &run->problem);
    for (long k = 0; k < run->count; k++)
        run->timings[k].flight_grid = flight_grid_for(run, run->series->flight_grids[run->places[k]]);
}

static void prepare(SeriesRun *run) {
    read_physics(run);
    open_on_plan(run);
}

static Failure *observe_run(SeriesRun *run) {
    int entries = run->physics.observed_count;
    const Backend *backend = run->model->backend;
    double *own = ARENA_NEW(&run->physics.arena, double, (run->count * entries));
    EndStates states = endpoints_solve_states(&run->problem, backend, true);
    Failure *failure = states.failure ? states.failure
                                      : observe_shots(&run->problem, evolution_between(backend, &states),
                                                      &run->played, run->timings, run->count, own);
    states.failure = NULL;
    end_states_free(&states);

    for (long k = 0; k < run->count && run->values; k++)
        vector_copy(entries, run->values + run->series->shots[run->places[k]] * entries, own + k * entries);
    return failure;
}

static void observe(SeriesRun *run) {
    Failure *failure = observe_run(run);
    run->has_failed = failure;
    free(failure);
}

// A fitted key may take a value that the problem refuses, such as a negative frequency. That only marks the
// run.
static void try_silently(void (*work)(SeriesRun *run), SeriesRun *run) {
    Diagnostics *unseen = NEW(Diagnostics, 1);
    diagnostics_collect(unseen);
    jmp_buf jump;
    if (setjmp(jump) == 0) {
        fail_set_jump(&jump);
        work(run);
    } else {
        run->has_failed = true;
        messages_redirect(&unseen->sink);
    }
    fail_set_jump(NULL);
    diagnostics_discard(unseen);
    free(unseen);
}

static void close_run(SeriesRun *run) {
    ramp_free(&run->played);
    problem_free(&run->problem);
    problem_free(&run->unplanned);
    physics_free(&run->physics);
}

// ---- Grids

static RefinementTask task_of(SeriesRun *run) {
    return (RefinementTask){&run->unplanned, run->model->backend,   .control = control_of_run,
                            .context = run,  .includes_hold = true, .max_point_steps = MAX_POINT_STEPS};
}

// Enlarges run->plan until it holds the run.
static void cover_run(SeriesRun *run) {
    enum { MAX_TRIES = 3 };
    read_physics(run);
    RefinementTask task = task_of(run);
    for (int tries = 0, fits = false; tries < MAX_TRIES && !fits; tries++) {
        Discretization plan = run->plan;
        Trial *trial = trial_new(&task, plan, TRY_RUN_WHILE_IT_FITS);
        fits = trial->failure || sizing_fit(&task, trial, false, &plan);
        if (!trial->failure)
            sizing_set_step(&task, trial, run->physics.duration / (double)plan.steps, &plan);
        if (plan_fits_time(&task, &plan, trial->folded) && plan_fits_memory(&plan, trial->folded))
            run->plan = plan;
        trial_free(trial);
    }
}

static Discretization covering_ranges(const SeriesRun *centre) {
    int keys = centre->model->physics->to_fit.count;
    Discretization plan = centre->plan;
    for (int end = 0; end < 2 * keys; end++) {
        double *offsets = NEW(double, keys);
        offsets[end / 2] = end % 2 ? 1 : -1;
        SeriesRun run = {centre->model, centre->series, offsets, INFINITY, plan};
        try_silently(cover_run, &run);
        plan = run.plan;
        close_run(&run);
        free(offsets);
    }
    return plan;
}

static void adopt_plan(SeriesRun *run) {
    RefinementTask task = task_of(run);
    Trial *trial = trial_or_fail(&task, run->plan, TRY_FOLDING);
    run->series->plan = run->plan;
    run->series->check = plan_to_check(&task, trial, run->plan);
    run->series->folded = trial->folded;
    trial_free(trial);
}

static void plan_series(SeriesRun *run, bool covers_ranges) {
    ShotSeries *series = run->series;
    RefinementTask task = task_of(run);
    bool is_open = physics_needs_plan(&run->physics);
    run->plan = is_open ? planner_for_run(&task, TAIL) : run->unplanned.grid;
    series->needed = run->plan;

    // Series that need the same grid at the centre of the ranges are taken to do so at their ends too.
    const ShotSeries *alike = run->model->series;
    while (!plan_is_same(&alike->needed, &series->needed))
        alike++;
    if (is_open && covers_ranges)
        run->plan = alike == series ? covering_ranges(run) : alike->plan;
    adopt_plan(run);

    // This run also chooses the grids of the flights.
    series->chosen = run->plan;
    memset(series->flight_grids, 0, series->count * sizeof *series->flight_grids);
    open_on_plan(run);
    fail_on(observe_run(run));
    for (long k = 0; k < series->count; k++) {
        series->flight_grids[k] = run->timings[k].flight_grid;
        run->model->release_times[series->shots[k]] =
            run->timings[k].duration + run->physics.settle + run->timings[k].hold;
    }
}

void shot_model_plan(ShotModel *model, const double *offsets, bool covers_ranges) {
    for (int k = 0; k < model->series_count; k++) {
        SeriesRun run = {model, &model->series[k], offsets, INFINITY};
        Diagnostics repeated = {0};
        enter_shot(model, first_shot(model, run.series), &repeated);
        read_physics(&run);
        plan_series(&run, covers_ranges);
        leave_shot(&repeated);
        close_run(&run);
    }
}

static Discretization refined_plan(const ShotSeries *series, long divisor, bool grows) {
    Discretization plan = grows ? series->check : series->plan;
    plan.steps = series->plan.steps * (grows && divisor < 2 ? 2 : divisor);
    return plan;
}

bool shot_model_refine(ShotModel *model, const double *offsets, long divisor, bool grows) {
    for (int k = 0; k < model->series_count; k++) {
        Discretization plan = refined_plan(&model->series[k], divisor, grows);
        if (!plan_fits_time(&(RefinementTask){.max_point_steps = MAX_POINT_STEPS}, &plan,
                            model->series[k].folded))
            return false;
    }

    for (int k = 0; k < model->series_count; k++) {
        SeriesRun run = {model, &model->series[k], offsets, INFINITY,
                         refined_plan(&model->series[k], divisor, grows)};
        Diagnostics repeated = {0};
        enter_shot(model, first_shot(model, run.series), &repeated);
        read_physics(&run);
        adopt_plan(&run);
        leave_shot(&repeated);
        close_run(&run);
    }
    return true;
}

// ---- Predictions

static Discretization plan_for(const ShotSeries *series, ShotGrid grid) {
    Discretization plan = grid == ON_CHECK ? series->check : series->plan;
    plan.steps *= grid == ON_HALF_STEP ? 2 : 1;
    return plan;
}

// The problems are read in turn, since they share their data files, and are then run side by side.
static void run_batch(SeriesRun *runs, long count) {
    for (long k = 0; k < count; k++)
        if (ensemble_is_own(k))
            try_silently(prepare, &runs[k]);

    fourier_allow_threads();
#pragma omp parallel for schedule(dynamic) num_threads(ensemble_threads(runs->model->backend, count))
    for (long k = 0; k < count; k++)
        if (ensemble_is_own(k) && !runs[k].has_failed)
            try_silently(observe, &runs[k]);

    for (SeriesRun *run = runs; run < runs + count; run++) {
        int entries = run->model->physics->observed_count;
        for (long k = 0; k < run->series->count * entries && run->has_failed; k++)
            run->values[run->series->shots[k / entries] * entries + k % entries] = NAN;
        close_run(run);
    }
}

static bool starts_by(const ShotModel *model, const ShotSeries *series, double time) {
    for (long k = 0; k < series->count; k++)
        if (model->release_times[series->shots[k]] <= time)
            return true;
    return false;
}

void shot_model_evaluate(ShotModel *model, ShotRequest request, double *values) {
    enum { BATCH = 256 };
    long size = shot_model_size(model), count = 0;
    memset(values, 0, request.count * size * sizeof *values);

    SeriesRun *runs = NEW(SeriesRun, BATCH);
    for (long point = 0; point < request.count; point++)
        for (ShotSeries *series = model->series; series < model->series + model->series_count; series++) {
            if (!starts_by(model, series, request.latest))
                continue;
            runs[count++] = (SeriesRun){model,
                                        series,
                                        request.offsets + point * model->physics->to_fit.count,
                                        request.latest,
                                        plan_for(series, request.grid),
                                        .values = values + point * size};
            model->runs++;
            if (count == BATCH) {
                run_batch(runs, count);
                count = 0;
            }
        }
    if (count > 0)
        run_batch(runs, count);

    free(runs);
    ranks_add_up(values, request.count * size);
}
