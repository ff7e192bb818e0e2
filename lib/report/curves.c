#include "report/curves.h"

#include "core/file.h"
#include "report/display.h"

void curve_of_series(Figure *figure, const char *title, const char *style, Series s) {
    enum { MOST_POINTS = 20000, MOST_IN_A_FILM = 500 };
    const Dataset *x = archive_need(&s.from->archive, s.group, s.x, DATA_REAL, -1);
    long count = dataset_size(x),
         width = archive_need(&s.from->archive, s.group, s.y, DATA_REAL, -1)->rank == 2
                     ? s.from->problem.dimensions
                     : 1;
    const double *y = archive_numbers(&s.from->archive, s.group, s.y, count * width) + s.column % width;

    figure_curve(figure, title, count > 1 ? style : "with points pt 7");
    for (long i = 0; i < count; i += 1 + count / (figure->pages.size ? MOST_IN_A_FILM : MOST_POINTS))
        buffer_print(&figure->data, "%.9g %.9g\n", ((const double *)x->data)[i] / s.x_unit,
                     fmax(y[i * width] / s.y_unit, s.floor));
}

const char *curve_time_label(Figure *figure, const Problem *problem) {
    return arena_format(&figure->arena, "t%s", display_of(problem).time.label);
}

const char *curve_time_title(Figure *figure, const Problem *problem, double t) {
    Display shown = display_of(problem);
    return arena_format(&figure->arena, "t = %.5g%s", t / shown.time.size, shown.time.suffix);
}

static const char *time_axis(Figure *figure, const Problem *problem, double marked) {
    double at = marked / display_of(problem).time.size;
    return isnan(at)
               ? "set autoscale xfix"
               : arena_format(&figure->arena,
                              "set autoscale xfix; set arrow from %g, graph 0 to %g, graph 1 nohead dt 3", at,
                              at);
}

static Series against_time(const Document *from, const char *group, const char *name, double unit,
                           double floor) {
    return (Series){from, group, "t", name, display_of(&from->problem).time.size, unit, floor};
}

void curves_of_ramp(Figure *figure, const Document *result, const char *group, const char *y_label,
                    double now) {
    const Problem *problem = &result->problem;
    if (problem->control_count == 0 || !archive_has_group(&result->archive, group))
        return;
    figure_panel(figure, group, curve_time_label(figure, problem), y_label,
                 time_axis(figure, problem, now > problem->duration ? problem->duration : now));
    for (int c = 0; c < problem->control_count; c++)
        curve_of_series(figure, problem->controls[c].name, "with lines",
                        against_time(result, group, problem->controls[c].name, 1, -INFINITY));
}

void curves_of_descent(Figure *figure, const Document *result) {
    if (!archive_has_group(&result->archive, "optimization"))
        return;
    const Dataset *figures = document_descent(result);
    const double *cost = archive_numbers(&result->archive, "optimization", "cost", dataset_size(figures));
    bool is_positive = cost[dataset_size(figures) - 1] >= 0 || problem_cost_needs_target(&result->problem);

    Series series = {result, "optimization", "iteration", "cost", 1, 1, is_positive ? LOG_FLOOR : -INFINITY};
    figure_panel(figure, "convergence", "iteration", "",
                 arena_format(&figure->arena, "%s%s", dataset_size(figures) < 8 ? "set xtics 1; " : "",
                              is_positive ? LOG_AXIS : ""));
    curve_of_series(figure, "cost", "with lines", series);
    series.y = path_base(figures->path);
    curve_of_series(figure, result->problem.has_target ? "infidelity" : "of the last state", "with lines",
                    series);
}

void curves_of_progress(Figure *figure, const Document *result, const Document *beside, double now) {
    const Problem *problem = &result->problem;
    Display shown = display_of(problem);
    const char *settings = arena_format(&figure->arena, "%s; %s", LOG_AXIS,
                                        time_axis(figure, problem, isnan(now) ? problem->duration : now));
    if (!problem->has_target) {
        figure_panel(figure, "kinetic energy", curve_time_label(figure, problem),
                     arena_format(&figure->arena, "per atom%s", shown.energy.label), settings);
        curve_of_series(figure, "", "with lines",
                        against_time(result, "trajectory", "kinetic", shown.energy.size, LOG_FLOOR));
        return;
    }

    figure_panel(figure, "infidelity", curve_time_label(figure, problem), "",
                 arena_format(&figure->arena,
                              "%s; set ylabel '1 \u2212 |\u27E8\u03C8_d|\u03C8\u27E9|\u00B2' enhanced",
                              settings));
    curve_of_series(figure,
                    beside ? arena_format(&figure->arena, "in %dD", problem->dimensions) : "this control",
                    "with lines", against_time(result, "trajectory", "infidelity", 1, LOG_FLOOR));
    if (archive_find(&result->archive, "trajectory/guess_infidelity"))
        curve_of_series(figure, "first guess", "with lines lc rgb '#888888'",
                        against_time(result, "trajectory", "guess_infidelity", 1, LOG_FLOOR));

    if (beside)
        curve_of_series(figure,
                        beside->problem.dimensions == problem->dimensions
                            ? path_base(beside->label)
                            : arena_format(&figure->arena, "in %dD", beside->problem.dimensions),
                        "with lines lt 2",
                        (Series){beside, "trajectory", "t", "infidelity", shown.time.size, 1, LOG_FLOOR});
}

void curves_by_axis(Figure *figure, const Document *result, const char *group, const char *name,
                    const char *title) {
    const Problem *problem = &result->problem;
    Display shown = display_of(problem);
    if (!archive_find(&result->archive, arena_format(&figure->arena, "%s/%s", group, name)))
        return;

    Series series = against_time(result, group, name, shown.length.size, -INFINITY);
    figure_panel(figure, title, curve_time_label(figure, problem),
                 arena_format(&figure->arena, "%s%s", name, shown.length.label),
                 time_axis(figure, problem, NAN));
    for (series.column = 0; series.column < problem->dimensions; series.column++)
        curve_of_series(figure, axis_names[series.column],
                        series.column == 2 ? "with lines dt 2" : "with lines", series);
}
