#include "ui/plot/figures.h"

#include "base/core/file.h"
#include "base/core/text.h"
#include "ui/plot/curves.h"
#include "ui/plot/cuts.h"
#include "ui/plot/fit_figure.h"
#include "ui/plot/run_figures.h"
#include "ui/report/display.h"
#include "ui/report/runs.h"

static void draw_states(Figure *figure, const Document *result) {
    const Problem *problem = &result->problem;
    for (int axis = 0; axis < problem->physics->dimensions; axis++)
        figure_cut_beside_target(figure, result, axis, "initial", problem,
                                 document_state(result, END_INITIAL));
    if (problem->physics->dimensions > 1)
        for (End end = END_INITIAL; end <= END_TARGET; end++)
            figure_map_of_end(figure, result, end);
}

static void bar_panel(Figure *figure, const Physics *physics, const char *title, const char *y_label,
                      const char *settings) {
    figure_panel(
        figure, title, arena_format(&figure->arena, "\u03C9%s", display_of(physics).rate.label), y_label,
        arena_format(&figure->arena, "set offsets graph 0.05, graph 0.05, graph 0.05, 0; %s", settings));
}

// The axis along which u + v changes sign most often through its peak; of equals, the longest.
static int liveliest_axis(const Problem *problem, const double *u, const double *v, long peak) {
    int best = 0;
    double most = -1;
    for (int axis = 0; axis < problem->physics->dimensions; axis++) {
        long stride = problem_stride(problem, axis),
             first = peak - peak / stride % problem->grid.points[axis] * stride;
        double changes = problem->grid.box[axis] /
                         (1.01 * (problem->grid.box[0] + problem->grid.box[1] + problem->grid.box[2])),
               last = 0;
        for (long i = first; i < first + problem->grid.points[axis] * stride; i += stride)
            if (fabs(u[i] + v[i]) > 0.02 * fabs(u[peak] + v[peak])) {
                changes += (u[i] + v[i]) * last < 0;
                last = u[i] + v[i];
            }
        best = changes > most ? axis : best;
        most = fmax(most, changes);
    }
    return best;
}

static void draw_modes(Figure *figure, const Document *result) {
    enum { MAX_SHOWN = 8 };
    bool of_initial =
        text_is(archive_need(&result->archive, "modes", "state", DATA_TEXT, 1)->data, "initial");
    const Problem placed = problem_at(&result->problem, of_initial ? END_INITIAL : END_TARGET),
                  *problem = &placed;
    long count = dataset_size(archive_need(&result->archive, "modes", "omega", DATA_REAL, -1)),
         size = problem_grid_size(problem);
    const double *omega = archive_numbers(&result->archive, "modes", "omega", count);
    bar_panel(figure, problem->physics, "spectrum", "mode", "");
    curve_of_series(figure, "", "with points pt 7", (Series){result, "modes", "omega", "mode", 1, 1});

    for (long m = 0; m < count && m < MAX_SHOWN; m++) {
        const double *u = archive_numbers(&result->archive, "modes", "u", count * size) + m * size;
        const double *v = archive_numbers(&result->archive, "modes", "v", count * size) + m * size;
        long peak = 0;
        for (long i = 0; i < size; i++)
            peak = fabs(u[i] + v[i]) > fabs(u[peak] + v[peak]) ? i : peak;
        int axis = liveliest_axis(problem, u, v, peak);
        bool unstable = archive_numbers(&result->archive, "modes", "growth_rate", count)[m] > 0;
        cut_line_panel(figure, problem->physics,
                       arena_format(&figure->arena, "mode %ld: \u03C9 = %.6g%s%s", m, omega[m],
                                    display_of(problem->physics).rate.suffix, unstable ? ", unstable" : ""),
                       "amplitude", axis, 1);
        cut_amplitude_curve(figure, problem, "u", u, axis, peak);
        cut_amplitude_curve(figure, problem, "v", v, axis, peak);
    }
}

static void draw_deviation(Figure *figure, const Document *result) {
    const Problem placed = problem_at(&result->problem, END_TARGET), *problem = &placed;
    Snapshots snapshots = document_snapshots(result, "deviation");
    long shown = snapshots.count < 5 ? snapshots.count : 5;

    for (long k = 0; k < shown; k++) {
        long snapshot = shown > 1 ? k * (snapshots.count - 1) / (shown - 1) : 0;
        cut_density_map(figure, problem, curve_time_title(figure, problem->physics, snapshots.t[snapshot]),
                        "|\u0394\u03C8|\u00B2", snapshots.psi + snapshot * problem_grid_size(problem));
    }

    if (!archive_find(&result->archive, "deviation/omega"))
        return;
    bar_panel(figure, problem->physics, "shares of the modes", "fraction of the excitation energy",
              "set yrange [0:*]");
    curve_of_series(figure, "", "with impulses lw 6",
                    (Series){result, "deviation", "omega", "mean_weight", 1, 1});
}

static void draw_variation(Figure *figure, const Document *result) {
    const Ini *keys = &result->problem.physics->uncertain;
    curves_of_ramp(figure, result, "control", "value", NAN);
    for (int k = 0; k < keys->count; k++) {
        const Entry *key = &keys->entries[k];
        figure_panel(figure, key->key, arena_format(&figure->arena, "offset, in units of %s", key->value),
                     "infidelity", LOG_AXIS);
        Series series = {result, "variation", "offset", key->key, 1, 1, LOG_FLOOR};
        curve_of_series(figure, "this control", "with linespoints pt 7", series);
        series.y = arena_format(&figure->arena, "guess_%s", key->key);
        curve_of_series(figure, "first guess", "with lines lc rgb '#888888'", series);
    }
}

void figure_of_result(Figure *figure, const Document *result, const Document *beside) {
    const Archive *file = &result->archive;
    if (archive_has_group(file, "trajectory") || beside) {
        figure_of_run(figure, result, beside);
    } else if (archive_has_group(file, "fit")) {
        figure_of_fit(figure, result);
    } else if (archive_has_group(file, "variation")) {
        draw_variation(figure, result);
    } else if (archive_has_group(file, "deviation")) {
        draw_deviation(figure, result);
    } else if (archive_has_group(file, "modes")) {
        draw_modes(figure, result);
    } else if (archive_find(file, "gradient/t") && result->problem.physics->control_count) {
        curves_of_ramp(figure, result, "control", "value", NAN);
        curves_of_ramp(figure, result, "gradient",
                       result->problem.physics->natural ? "H\u00B9 gradient" : "H\u00B9 gradient (s)", NAN);
    } else if (archive_has_group(file, "optimization")) {
        curves_of_ramp(figure, result, "control", "value", NAN);
        curves_of_optimization(figure, result);
    } else {
        draw_states(figure, result);
    }
}

// A tick's label is a format, and must not be taken for one.
static const char *without_percent(Arena *arena, const char *text) {
    char *copy = arena_format(arena, "%s", text);
    for (char *c = copy; *c; c++)
        *c = (char)(*c == '%' ? ' ' : *c);
    return copy;
}

void figure_of_sweep(Figure *figure, Words files, const char *key) {
    const SweepRun *runs = runs_of_sweep(&figure->arena, files, key);
    bool numeric = true;
    for (int f = 0; f < files.count; f++)
        numeric = numeric && !isnan(runs[f].value);

    // Values that are no numbers stand side by side, each at the place of its first run.
    int *place = ARENA_NEW(&figure->arena, int, files.count);
    const char *ticks = "";
    if (!numeric)
        for (int f = 0; f < files.count; f++) {
            place[f] = f && text_is(runs[f].text, runs[f - 1].text) ? place[f - 1] : f;
            ticks =
                arena_format(&figure->arena, "%s%s%s %d", ticks, f ? ", " : "; set xtics (",
                             figure_quote(figure, without_percent(&figure->arena, runs[f].text)), place[f]);
        }

    figure_panel(figure, "sweep",
                 numeric && *runs->unit ? arena_format(&figure->arena, "%s (%s)", key, runs->unit) : key,
                 "infidelity at the end of the ramp",
                 arena_format(&figure->arena, "%s; set offsets graph 0.05, graph 0.05, 0, 0%s%s", LOG_AXIS,
                              ticks, numeric ? "" : ")"));

    for (int f = 0; f < files.count; f++) {
        bool is_new = true;
        for (int earlier = 0; earlier < f; earlier++)
            is_new = is_new && runs[earlier].seed != runs[f].seed;
        if (!is_new)
            continue;
        figure_curve(figure,
                     runs[f].seed ? arena_format(&figure->arena, "seed %ld", runs[f].seed)
                                  : "first guess as written",
                     numeric ? "with linespoints pt 7" : "with points pt 7");
        for (int run = f; run < files.count; run++)
            if (runs[run].seed == runs[f].seed)
                buffer_print(&figure->data, "%.9g %.9g\n", numeric ? runs[run].value : place[run],
                             fmax(runs[run].infidelity, LOG_FLOOR));
    }
}
