#include "fit.h"

#include "base/core/text.h"
#include "driver/fit/fit.h"
#include "gpe/trap/flight_force.h"
#include "ui/job/job_control.h"
#include "ui/job/job_plan.h"
#include "ui/job/job_states.h"
#include "ui/report/fit_report.h"

// The job, and a view of it for each control that a table of shots names.
typedef struct {
    Job *job;
    Job **views;
    int count;
} Controls;

static Ramp played_in_shot(void *context, const char *control, Problem *problem) {
    Controls *controls = context;
    if (!control)
        return job_played_on(controls->job, problem);

    int k = 0;
    while (k < controls->count && !text_is(controls->views[k]->options.control_file, control))
        k++;
    if (k == controls->count) {
        Job *view = job_view_with_control(controls->job, control);
        controls->views[controls->count++] = view;
        job_warn_of_control(view, problem);
    }
    return job_played_on(controls->views[k], problem);
}

static void check_problem(const Physics *physics, Words tables) {
    Where file = {physics->source.file, 0};
    if (tables.count == 0)
        fail_input("there are no shots; give their table with --data");
    if (physics->to_fit.count == 0)
        fail_at(file, "nothing is to be fitted; add [fit], with a line such as potential.waist = 20 %%");
    if (physics->observed_count == 0)
        fail_at(file, "nothing is observed; add [observe], with a line such as position = mean(x)");
    if (physics->duration == 0)
        fail_at(file,
                "a shot needs a time.duration; give a short one for a cloud that only rests in its trap");
    for (int k = 0; k < physics->to_fit.count; k++)
        if (physics->fitted[k].range == 0)
            fail_at(physics->to_fit.entries[k].where, "the range of %s is zero; give an amount with its unit",
                    physics->fitted[k].name);
}

// --column and --played may be meant for the tables that the shots name, and not for the input's control.
static void require_table_for_options(const Job *job, const Shots *shots) {
    for (long s = 0; s < shots->count && !job->options.control_file; s++)
        if (!shots->items[s].control && (job->options.is_played || job->options.columns.count))
            fail_at(shots->items[s].where, "--column and --played need a table, and this shot names none; "
                                           "fill in its control, or give --control");
}

static void require_guess_for_parameters(const ShotModel *model) {
    for (const Shot *shot = model->shots.items; shot < model->shots.items + model->shots.count; shot++)
        for (int k = 0; k < shot->setting_count; k++)
            if (text_starts(shot->settings[k].key, "parameters.") &&
                (shot->control || !model->plays_first_guess))
                fail_at(shot->where,
                        "%s shapes the first guess, but this shot plays another control; give the problem "
                        "file as the input, or empty this cell",
                        shot->settings[k].key);
}

static void announce(Job *job, const ShotModel *model) {
    bool flies = model->physics->flight > 0;
    for (long s = 0; s < model->shots.count; s++)
        flies = flies || shot_setting(&model->shots.items[s], "time.flight");
    note("fitting to %ld shots, which take %d %s for each set of values", model->shots.count,
         model->series_count, model->series_count == 1 ? "run" : "runs");
    const Physics *physics = model->physics;
    if (physics->settle > 0 && !keys_stated(&physics->keys, "time", "settle"))
        warn("time.settle is not stated, so each hold is taken to begin after a settling of %s, or what "
             "another duration needs; state it as the lab counts its holds, or set it to 0",
             quantity_text(&job->arena, physics, 6, physics->settle, TIME));
    if (flies)
        note("in flight, %s", flight_force_text(&job->arena, &job->unplanned));
}

// The fitted values, and [covariance] in place of any earlier one.
static Words settings_after(Arena *arena, const Physics *physics, const Fit *fit) {
    enum { DIGITS = 9 };
    Words settings = fitted_settings(arena, physics, fit->offsets);
    for (int k = 0; k < physics->covariance.count; k++) {
        const char *removal = arena_format(arena, "covariance.%s=", physics->covariance.entries[k].key);
        *ARENA_PUSH(arena, settings.items, settings.count) = removal;
    }

    int keys = physics->to_fit.count;
    for (int k = 0; k < keys; k++) {
        const char *row = arena_format(arena, "covariance.%s=", physics->fitted[k].name);
        for (int axis = 0; axis < keys; axis++)
            row = arena_format(arena, "%s%s%s", row, axis ? ", " : "",
                               quantity_text(arena, physics, DIGITS, fit->axes[k * keys + axis],
                                             physics->fitted[k].dimension));
        *ARENA_PUSH(arena, settings.items, settings.count) = row;
    }
    return settings;
}

static const char *unit_of(Archive *out, const Physics *physics, Dimension dimension) {
    return result_unit(physics, dimension_unit(&out->arena, dimension));
}

static void put_keys(Archive *out, const Physics *physics, const Fit *fit) {
    const char *names = "";
    for (int k = 0; k < physics->to_fit.count; k++) {
        const FittedKey *key = &physics->fitted[k];
        archive_put_number(out, "fit/value", key->name, unit_of(out, physics, key->dimension),
                           fit->values[k]);
        archive_put_number(out, "fit/error", key->name, unit_of(out, physics, key->dimension),
                           fit->errors[k]);
        names = arena_format(&out->arena, "%s%s%s", names, k ? " " : "", key->name);
    }

    archive_put_text(out, "fit", "keys", names);
    archive_put_scale(out, "fit", "row", "1", physics->to_fit.count, NULL);
    archive_put_scale(out, "fit", "column", "1", physics->to_fit.count, NULL);
    archive_put(out, "fit", "covariance", DATA_REAL, "1", "row column", fit->covariance);

    archive_put_number(out, "fit", "chi2", "1", fit->chi2);
    archive_put_number(out, "fit", "degrees_of_freedom", "1", (double)fit->freedom);
    archive_put_number(out, "fit", "scatter_is_estimated", "1", fit->estimates_scatter);
    archive_put_number(out, "fit", "widening", "1", fit->widening);
    archive_put_number(out, "fit", "numerical_error", "1", fit->numerical_error);
}

static void put_settings(Archive *out, const Physics *physics, const Shots *shots, double *column) {
    for (const Shot *shot = shots->items; shot < shots->items + shots->count; shot++)
        for (int k = 0; k < shot->setting_count; k++) {
            const ShotSetting *setting = &shot->settings[k];
            if (archive_find(out, arena_format(&out->arena, "fit/shots/%s", setting->key)))
                continue;
            for (long s = 0; s < shots->count; s++) {
                const ShotSetting *own = shot_setting(&shots->items[s], setting->key);
                column[s] = own ? own->value : NAN;
            }
            archive_put(out, "fit/shots", setting->key, DATA_REAL, unit_of(out, physics, setting->dimension),
                        "shot", column);
        }
}

static void put_shots(Archive *out, const Physics *physics, const Shots *shots, const Fit *fit) {
    static const char *const suffixes[] = {"", "_error", "_model"};
    double *column = ARENA_NEW(&out->arena, double, shots->count);
    archive_put_scale(out, "fit/shots", "shot", "1", shots->count, NULL);
    put_settings(out, physics, shots, column);

    int entries = physics->observed_count;
    for (int k = 0; k < entries; k++)
        for (int part = 0; part < COUNT_OF(suffixes); part++) {
            for (long s = 0; s < shots->count; s++)
                column[s] = part == 0 ? shots->items[s].value[k]
                                      : (part == 1 ? fit->deviations : fit->predictions)[s * entries + k];
            archive_put(out, "fit/shots",
                        arena_format(&out->arena, "%s%s", physics->observed[k].name, suffixes[part]),
                        DATA_REAL, unit_of(out, physics, physics->observed[k].dimension), "shot", column);
        }
}

// The shots' names of keys live in the job's arena, so they outlast the problem as it was written.
void run_fit(Job *job, Words tables) {
    Controls controls = {job};
    ShotModel model = {.physics = job->unplanned.physics,
                       .backend = job->backend,
                       .played = played_in_shot,
                       .context = &controls};
    check_problem(model.physics, tables);
    for (int t = 0; t < tables.count; t++)
        shots_read(&job->arena, model.physics, tables.items[t], &model.shots);
    require_table_for_options(job, &model.shots);

    model.plays_first_guess = !job->options.control_file && !job_control_result(job);
    require_guess_for_parameters(&model);
    shot_model_open(&model);
    controls.views = arena_new(&job->arena, model.series_count, sizeof(Job *));
    announce(job, &model);
    Fit fit = fit_shots(&model);
    for (int k = 0; k < controls.count; k++)
        job_view_free(controls.views[k]);
    note("the search took %ld runs, from %d %s", model.runs, fit.starts,
         fit.starts == 1 ? "start" : "starts");

    job->options.is_played &= job->options.control_file != NULL;
    job_adopt_settings(job, settings_after(&job->arena, model.physics, &fit));
    job_plan_if_lacking(job);
    job_solve_states(job, MAY_FOLD);
    job_pass_control(job);
    put_keys(&job->output, job->problem.physics, &fit);
    put_shots(&job->output, job->problem.physics, &model.shots, &fit);

    Words lines = fit_report(&job->arena, &job->output, job->problem.physics);
    for (int k = 0; k < lines.count; k++)
        note("%s", lines.items[k]);
    arena_free(&model.arena);
}
