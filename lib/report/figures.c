#include "report/figures.h"

#include "core/file.h"
#include "core/text.h"
#include "report/cuts.h"
#include "report/display.h"
#include "report/runs.h"

#define DENSITY "|\u03C8|\u00B2"
#define LOG_AXIS "set logscale y; set format y '%.0e'"

static const char *time_label(Figure *figure, const Problem *problem) {
    return arena_format(&figure->arena, "t%s", display_of(problem).time.label);
}

// An exact zero has no place on a log axis, so values are kept above `floor`.
static void series(Figure *figure, const char *title, const char *style, const Document *from,
                   const char *group, const char *x_name, double x_unit, const char *y_name, double floor) {
    const Dataset *x = archive_need(&from->archive, group, x_name, DATA_REAL, -1);
    long count = dataset_size(x);
    const double *y = archive_numbers(&from->archive, group, y_name, count);
    figure_curve(figure, title, count > 1 ? style : "with points pt 7");
    for (long i = 0; i < count; i += 1 + count / 20000)
        buffer_print(&figure->data, "%.9g %.9g\n", ((const double *)x->data)[i] / x_unit, fmax(y[i], floor));
}

static void ramp_panel(Figure *figure, const Document *result, const char *group, const char *y_label) {
    const Problem *problem = &result->problem;
    if (problem->control_count == 0 || !archive_has_group(&result->archive, group))
        return;
    figure_panel(figure, group, time_label(figure, problem), y_label, "set autoscale xfix");
    for (int c = 0; c < problem->control_count; c++)
        series(figure, problem->controls[c].name, "with lines", result, group, "t",
               display_of(problem).time.size, problem->controls[c].name, -INFINITY);
}

static void infidelity_panel(Figure *figure, const Document *result, const Document *beside) {
    const Problem *problem = &result->problem;
    double unit = display_of(problem).time.size, end = problem->duration / unit;
    figure_panel(figure, "infidelity", time_label(figure, problem), "1 - |<\u03C8_d|\u03C8>|\u00B2",
                 arena_format(&figure->arena,
                              "%s; set autoscale xfix; set arrow from %g, graph 0 to %g, graph 1 nohead dt 3",
                              LOG_AXIS, end, end));
    series(figure, beside ? arena_format(&figure->arena, "in %dD", problem->dimensions) : "this control",
           "with lines", result, "trajectory", "t", unit, "infidelity", 1e-16);
    if (archive_find(&result->archive, "trajectory/guess_infidelity"))
        series(figure, "first guess", "with lines lc rgb '#888888'", result, "trajectory", "t", unit,
               "guess_infidelity", 1e-16);

    if (beside)
        series(figure,
               beside->problem.dimensions == problem->dimensions
                   ? path_base(beside->label)
                   : arena_format(&figure->arena, "in %dD", beside->problem.dimensions),
               "with lines lt 2", beside, "trajectory", "t", unit, "infidelity", 1e-16);
}

static const char *time_title(Figure *figure, const Problem *problem, double t) {
    Display shown = display_of(problem);
    return arena_format(&figure->arena, "t = %.5g%s", t / shown.time.size, shown.time.suffix);
}

// Along an axis through the target's densest point: the target, and another state.
static void line_panel(Figure *figure, const Document *result, int axis, const char *title,
                       const double complex *psi) {
    const Problem *problem = &result->problem;
    const double complex *target = document_state(result, END_TARGET);
    long through = cut_densest(problem, target);
    cut_line_panel(figure, problem, problem->dimensions > 1 ? "density through the target's peak" : "density",
                   DENSITY, axis, 2);
    cut_density_curve(figure, problem, title, "with lines", psi, axis, through);
    cut_density_curve(figure, problem, "target", "with lines dt 2", target, axis, through);
}

static void draw_trajectory(Figure *figure, const Document *result, const Document *beside) {
    const Problem *problem = &result->problem;
    Frames frames = document_frames(result, "trajectory");
    const double complex *last = frames.psi + (frames.count - 1) * problem_grid_size(problem);
    const char *title = time_title(figure, problem, frames.t[frames.count - 1]);
    ramp_panel(figure, result, "control", "value");
    infidelity_panel(figure, result, beside);
    line_panel(figure, result, 0, title, last);
    if (problem->dimensions == 1)
        return;

    cut_density_map(figure, problem, "initial state", DENSITY, document_state(result, END_INITIAL));
    cut_density_map(figure, problem, title, DENSITY, last);
    cut_density_map(figure, problem, "target", DENSITY, document_state(result, END_TARGET));
}

static void draw_states(Figure *figure, const Document *result) {
    const Problem *problem = &result->problem;
    for (int axis = 0; axis < problem->dimensions; axis++)
        line_panel(figure, result, axis, "initial", document_state(result, END_INITIAL));
    if (problem->dimensions > 1)
        for (End end = END_INITIAL; end <= END_TARGET; end++)
            cut_density_map(figure, problem, end_names[end], DENSITY, document_state(result, end));
}

static void draw_optimization(Figure *figure, const Document *result) {
    ramp_panel(figure, result, "control", "value");
    figure_panel(figure, "convergence", "evaluations", "", LOG_AXIS);
    series(figure, "infidelity", "with lines", result, "optimization", "evaluations", 1, "infidelity", 1e-16);
    series(figure, "cost", "with lines", result, "optimization", "evaluations", 1, "cost", 1e-16);
}

static void bar_panel(Figure *figure, const Problem *problem, const char *title, const char *y_label,
                      const char *settings) {
    figure_panel(
        figure, title, arena_format(&figure->arena, "\u03C9%s", display_of(problem).rate.label), y_label,
        arena_format(&figure->arena, "set offsets graph 0.05, graph 0.05, graph 0.05, 0; %s", settings));
}

// The axis along which u + v changes sign most often through its peak; of equals, the longest.
static int liveliest_axis(const Problem *problem, const double *u, const double *v, long peak) {
    int best = 0;
    double most = -1;
    for (int axis = 0; axis < problem->dimensions; axis++) {
        long stride = problem_stride(problem, axis),
             first = peak - peak / stride % problem->points[axis] * stride;
        double changes = problem->box[axis] / (1.01 * (problem->box[0] + problem->box[1] + problem->box[2])),
               last = 0;
        for (long i = first; i < first + problem->points[axis] * stride; i += stride)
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
    enum { MOST_SHOWN = 8 };
    const Problem *problem = &result->problem;
    long count = dataset_size(archive_need(&result->archive, "modes", "omega", DATA_REAL, -1)),
         size = problem_grid_size(problem);
    const double *omega = archive_numbers(&result->archive, "modes", "omega", count);
    bar_panel(figure, problem, "spectrum", "mode", "");
    series(figure, "", "with points pt 7", result, "modes", "omega", 1, "mode", 0);

    for (long m = 0; m < count && m < MOST_SHOWN; m++) {
        const double *u = archive_numbers(&result->archive, "modes", "u", count * size) + m * size;
        const double *v = archive_numbers(&result->archive, "modes", "v", count * size) + m * size;
        long peak = 0;
        for (long i = 0; i < size; i++)
            peak = fabs(u[i] + v[i]) > fabs(u[peak] + v[peak]) ? i : peak;
        int axis = liveliest_axis(problem, u, v, peak);
        bool unstable = archive_numbers(&result->archive, "modes", "growth_rate", count)[m] > 0;
        cut_line_panel(figure, problem,
                       arena_format(&figure->arena, "mode %ld: \u03C9 = %.6g%s%s", m, omega[m],
                                    display_of(problem).rate.suffix, unstable ? ", unstable" : ""),
                       "amplitude", axis, 1);
        cut_amplitude_curve(figure, problem, "u", u, axis, peak);
        cut_amplitude_curve(figure, problem, "v", v, axis, peak);
    }
}

static void draw_deviation(Figure *figure, const Document *result) {
    const Problem *problem = &result->problem;
    Frames frames = document_frames(result, "deviation");
    long shown = frames.count < 5 ? frames.count : 5;

    for (long k = 0; k < shown; k++) {
        long frame = shown > 1 ? k * (frames.count - 1) / (shown - 1) : 0;
        cut_density_map(figure, problem, time_title(figure, problem, frames.t[frame]), "|\u0394\u03C8|\u00B2",
                        frames.psi + frame * problem_grid_size(problem));
    }

    if (!archive_find(&result->archive, "deviation/omega"))
        return;
    bar_panel(figure, problem, "shares of the modes", "share of the excitation energy", "set yrange [0:*]");
    series(figure, "", "with impulses lw 6", result, "deviation", "omega", 1, "mean_weight", 0);
}

void figure_of_result(Figure *figure, const Document *result, const Document *beside) {
    const Archive *file = &result->archive;
    if (archive_has_group(file, "trajectory") || beside) {
        draw_trajectory(figure, result, beside);
    } else if (archive_has_group(file, "deviation")) {
        draw_deviation(figure, result);
    } else if (archive_has_group(file, "modes")) {
        draw_modes(figure, result);
    } else if (archive_has_group(file, "gradient") && result->problem.control_count) {
        ramp_panel(figure, result, "control", "value");
        ramp_panel(figure, result, "gradient",
                   result->problem.natural ? "H\u00B9 gradient" : "H\u00B9 gradient (s)");
    } else if (archive_has_group(file, "optimization")) {
        draw_optimization(figure, result);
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
                             fmax(runs[run].infidelity, 1e-16));
    }
}
