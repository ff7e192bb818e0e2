#include "report/cuts.h"

#include "report/display.h"

static double density_at(const Problem *problem, const double complex *psi, long i) {
    return creal(psi[i] * conj(psi[i])) * pow(display_of(problem).length.size, problem->dimensions);
}

static double shown_position(const Problem *problem, int axis, long j) {
    return problem_coordinate(problem, axis, j) / display_of(problem).length.size;
}

static const char *axis_label(Figure *figure, const Problem *problem, int axis) {
    return arena_format(&figure->arena, "%s%s", axis_names[axis], display_of(problem).length.label);
}

static const char *field_label(Figure *figure, const Problem *problem, const char *quantity, int power) {
    return problem->natural ? quantity
                            : arena_format(&figure->arena, "%s (\u00B5m^%g)", quantity,
                                           -0.5 * power * problem->dimensions);
}

long cut_densest(const Problem *problem, const double complex *psi) {
    long densest = 0;
    for (long i = 0; i < problem_grid_size(problem); i++)
        densest = cabs(psi[i]) > cabs(psi[densest]) ? i : densest;
    return densest;
}

void cut_line_panel(Figure *figure, const Problem *problem, const char *title, const char *quantity, int axis,
                    int power) {
    figure_panel(figure, title, axis_label(figure, problem, axis),
                 field_label(figure, problem, quantity, power), "set autoscale xfix");
}

static long point_on_line(const Problem *problem, int axis, long through, long j) {
    long stride = problem_stride(problem, axis);
    return through + (j - through / stride % problem->points[axis]) * stride;
}

void cut_density_curve(Figure *figure, const Problem *problem, const char *title, const char *style,
                       const double complex *psi, int axis, long through) {
    figure_curve(figure, title, style);
    for (long j = 0; j < problem->points[axis]; j++)
        buffer_print(&figure->data, "%g %g\n", shown_position(problem, axis, j),
                     density_at(problem, psi, point_on_line(problem, axis, through, j)));
}

void cut_amplitude_curve(Figure *figure, const Problem *problem, const char *title, const double *values,
                         int axis, long through) {
    double scale = pow(display_of(problem).length.size, 0.5 * problem->dimensions);
    figure_curve(figure, title, "with lines");
    for (long j = 0; j < problem->points[axis]; j++)
        buffer_print(&figure->data, "%g %g\n", shown_position(problem, axis, j),
                     scale * values[point_on_line(problem, axis, through, j)]);
}

void cut_density_map(Figure *figure, const Problem *problem, const char *title, const char *quantity,
                     const double complex *psi) {
    enum { MOST_PIXELS = 256 };
    if (problem->dimensions == 1) {
        cut_line_panel(figure, problem, title, quantity, 0, 2);
        cut_density_curve(figure, problem, "", "with lines", psi, 0, 0);
        return;
    }

    const int *n = problem->points;
    long densest = cut_densest(problem, psi), z = densest % n[2];
    if (problem->dimensions == 3)
        title = arena_format(&figure->arena, "%s, z = %.3g%s", title, shown_position(problem, 2, z),
                             display_of(problem).length.suffix);

    // The colour bar's label goes in the title: beside the bar it would run into the next panel.
    title = arena_format(&figure->arena, "%s: %s", title, field_label(figure, problem, quantity, 2));
    figure_panel(figure, title, axis_label(figure, problem, 0), axis_label(figure, problem, 1),
                 arena_format(&figure->arena, "unset grid; unset key; set autoscale fix; set cbrange [0:%g]",
                              fmax(density_at(problem, psi, densest), 1e-30)));
    figure_curve(figure, "", "with image");

    for (long y = 0; y < n[1]; y += 1 + (n[1] - 1) / MOST_PIXELS) {
        for (long x = 0; x < n[0]; x += 1 + (n[0] - 1) / MOST_PIXELS)
            buffer_print(&figure->data, "%.9g %.9g %.4g\n", shown_position(problem, 0, x),
                         shown_position(problem, 1, y), density_at(problem, psi, (x * n[1] + y) * n[2] + z));
        buffer_print(&figure->data, "\n");
    }
}
