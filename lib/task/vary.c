// A control across the whole of [uncertainty].
#include "control/spread.h"
#include "gpe/ensemble.h"
#include "gpe/warnings.h"
#include "task/job_plan.h"
#include "task/tasks.h"

enum { ORDER = 7 };
enum { THE_CONTROL, THE_GUESS, RAMPS };

typedef struct {
    Spread points;
    int length;
    const double *line; // the offsets along one key
    long *on_line;      // [key][offset]: the index of that point, with the other keys at their centres
    double *infidelity; // [point][ramp]
} Variation;

static Variation variation_points(Arena *arena, int keys) {
    Variation v = {spread_to_judge(arena, keys, ORDER), keys == 1 ? 2 * ORDER + 1 : ORDER};
    v.line = spread_line(arena, v.length);
    v.on_line = ARENA_NEW(arena, long, ((long)keys * v.length));
    for (int key = 0; key < keys; key++)
        for (int j = 0; j < v.length; j++) {
            double *offsets = ARENA_NEW(arena, double, keys);
            offsets[key] = v.line[j];
            v.on_line[key * v.length + j] = spread_add(arena, &v.points, offsets);
        }
    v.infidelity = ARENA_NEW(arena, double, (v.points.count * RAMPS));
    return v;
}

static void put_figures(Archive *out, const Variation *v, int ramp, const char *prefix) {
    double mean = 0, worst = -INFINITY;
    for (long p = 0; p < v->points.count; p++) {
        mean += v->points.weights[p] * v->infidelity[p * RAMPS + ramp];
        worst = fmax(worst, v->infidelity[p * RAMPS + ramp]);
    }
    archive_put_number(out, "variation", arena_format(&out->arena, "%smean_infidelity", prefix), "1", mean);
    archive_put_number(out, "variation", arena_format(&out->arena, "%sworst_infidelity", prefix), "1", worst);
}

// Returns the curve's highest value.
static double put_curve(Archive *out, const Variation *v, int key, int ramp, const char *name) {
    double *curve = ARENA_NEW(&out->arena, double, v->length), highest = -INFINITY;
    for (int j = 0; j < v->length; j++) {
        curve[j] = v->infidelity[v->on_line[key * v->length + j] * RAMPS + ramp];
        highest = fmax(highest, curve[j]);
    }
    archive_put(out, "variation", name, DATA_REAL, "1", "offset", curve);
    return highest;
}

static void put_variation(Archive *out, const Problem *problem, const Variation *v) {
    const char *costliest = NULL;
    double most = -INFINITY;
    put_figures(out, v, THE_CONTROL, "");
    put_figures(out, v, THE_GUESS, "guess_");
    archive_put_number(out, "variation", "nominal_infidelity", "1",
                       v->infidelity[v->on_line[v->length / 2] * RAMPS + THE_CONTROL]);
    archive_put_scale(out, "variation", "offset", "1", v->length, v->line);

    for (int key = 0; key < problem->uncertain.count; key++) {
        const char *name = problem->uncertain.entries[key].key;
        double highest = put_curve(out, v, key, THE_CONTROL, name);
        put_curve(out, v, key, THE_GUESS, arena_format(&out->arena, "guess_%s", name));
        costliest = highest > most ? name : costliest;
        most = fmax(most, highest);
    }
    archive_put_text(out, "variation", "costliest", costliest);
    note("the infidelity is %.4e in the mean, and %.4e at worst; %s costs most",
         archive_number(out, "variation", "mean_infidelity"),
         archive_number(out, "variation", "worst_infidelity"), costliest);
}

// One run at each corner is looked at, for what the grid does not hold.
static void warn_of_corners(Job *job) {
    Spread corners = spread_for_worst(&job->call.arena, job->problem.uncertain.count);
    Ensemble ensemble = ensemble_open(&job->problem, job_evolution_plan(job), corners.offsets + corners.keys,
                                      corners.count - 1);
    ensemble_watch(&ensemble);
    ensemble_evaluate(&ensemble, &job->ramp, ARENA_NEW(&job->call.arena, Score, corners.count), NULL);
    ensemble_warn(&ensemble);
    ensemble_close(&ensemble);
}

void task_vary(Job *job) {
    Problem *problem = &job->problem;
    if (problem->uncertain.count == 0)
        fail_at((Where){problem->source.file, 0},
                "nothing is uncertain; add [uncertainty], or give --set 'uncertainty.atoms.number=10 %%'");
    if (job_control_is_played(job))
        fail_input("this control is what was played, and members have their own responses; give the table "
                   "that was sent, without --played");
    keys_require(&problem->keys, "time", "duration");

    job_plan_gradient(job);
    job_take_control(job);
    job_take_states(job);
    warn_of_long_step(problem);
    warn_of_corners(job);

    Variation v = variation_points(&job->call.arena, problem->uncertain.count);
    Ramp ramps[RAMPS] = {job->ramp, ramp_first_guess(problem)};
    ensemble_survey(problem, job->backend, v.points.offsets, v.points.count, ramps, RAMPS, v.infidelity);
    ramp_free(&ramps[THE_GUESS]);

    job_put_control(job);
    put_variation(&job->output, problem, &v);
}
