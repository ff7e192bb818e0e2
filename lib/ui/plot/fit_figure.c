#include "ui/plot/fit_figure.h"

#include "base/core/file.h"
#include "ui/report/fit_report.h"

#include <string.h>

static const char GROUP[] = "fit/shots";

static long distinct_values(const Dataset *column) {
    enum { ENOUGH = 1000 };
    const double *values = column->data;
    long distinct = 0;
    for (long s = 0; s < dataset_size(column) && distinct < ENOUGH; s++) {
        long earlier = 0;
        while (earlier < s && values[earlier] != values[s])
            earlier++;
        if (isnan(values[s]))
            return 0;
        distinct += earlier == s;
    }
    return distinct;
}

// The key that the shots vary most; or their number, if they vary none.
static const Dataset *abscissa_of(const Archive *file) {
    const Dataset *best = archive_need(file, GROUP, "shot", DATA_REAL, -1);
    long most = 1, count = dataset_size(best);
    for (int d = 0; d < file->count; d++) {
        const Dataset *column = file->datasets[d];
        if (path_is_within(column->path, GROUP) && strchr(column->path, '.') && column->type == DATA_REAL &&
            dataset_size(column) == count && distinct_values(column) > most) {
            best = column;
            most = distinct_values(column);
        }
    }
    return best;
}

static const char *label_of(Figure *figure, const char *name, LabUnit unit) {
    return *unit.name ? arena_format(&figure->arena, "%s (%s)", name, unit.name) : name;
}

static void draw_entry(Figure *figure, const Document *result, const Dataset *abscissa,
                       const ObservedSpec *spec) {
    const Physics *physics = result->problem.physics;
    Arena *arena = &figure->arena;
    long count = dataset_size(abscissa);
    const double *x = abscissa->data, *value = archive_numbers(&result->archive, GROUP, spec->name, count),
                 *error = archive_numbers(&result->archive, GROUP,
                                          arena_format(arena, "%s_error", spec->name), count),
                 *model = archive_numbers(&result->archive, GROUP,
                                          arena_format(arena, "%s_model", spec->name), count);
    long measured = 0;
    for (long s = 0; s < count; s++)
        measured += !isnan(value[s]);
    if (measured == 0)
        return;

    Quantity stored = {1};
    LabUnit across = lab_unit(arena, physics,
                              abscissa->units && unit_parse(abscissa->units, &stored) ? stored.dimension
                                                                                      : DIMENSIONLESS),
            up = lab_unit(arena, physics, spec->dimension);
    const char *x_label = label_of(figure, path_base(abscissa->path), across),
               *margins = "set offsets graph 0.03, graph 0.03, graph 0.03, graph 0.03";

    figure_panel(figure, spec->name, x_label, label_of(figure, spec->name, up), margins);
    figure_curve(figure, "measured", "with yerrorbars pt 7 ps 0.6");
    for (long s = 0; s < count; s++)
        if (!isnan(value[s]))
            buffer_print(&figure->data, "%.9g %.9g %.9g\n", x[s] / across.value, value[s] / up.value,
                         error[s] / up.value);
    figure_curve(figure, "model", "with points pt 6 ps 1.4");
    for (long s = 0; s < count; s++)
        buffer_print(&figure->data, "%.9g %.9g\n", x[s] / across.value, model[s] / up.value);

    figure_panel(figure, "residuals", x_label, "(measured - model) / error",
                 arena_format(arena, "%s; set xzeroaxis", margins));
    figure_curve(figure, "", "with points pt 7");
    for (long s = 0; s < count; s++)
        if (!isnan(value[s]))
            buffer_print(&figure->data, "%.9g %.9g\n", x[s] / across.value, (value[s] - model[s]) / error[s]);
}

void figure_of_fit(Figure *figure, const Document *result) {
    const Physics *physics = result->problem.physics;
    const Dataset *abscissa = abscissa_of(&result->archive);
    for (int k = 0; k < physics->observed_count; k++)
        draw_entry(figure, result, abscissa, &physics->observed[k]);
}
