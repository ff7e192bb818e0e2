#include "ui/report/csv.h"

#include "base/core/file.h"

#include "base/core/text.h"

#include <stdlib.h>
#include <string.h>

void csv_text(Buffer *out, const char *text) {
    char *end;
    (void)strtod(text, &end);
    bool formula = *end && strchr("=+-@\t\r", *text), quoted = formula || strpbrk(text, ",\"\n\r");
    buffer_print(out, "%s%s", quoted ? "\"" : "", formula ? "'" : "");
    for (; *text; text++)
        buffer_append(out, *text == '"' ? "\"\"" : text, 1 + (*text == '"'));
    buffer_print(out, "%s", quoted ? "\"" : "");
}

static void heading(Buffer *out, Arena *arena, bool first, const char *name, const char *unit) {
    buffer_print(out, "%s", first ? "" : ",");
    csv_text(out, unit && !text_is(unit, "1") ? arena_format(arena, "%s [%s]", name, unit) : name);
}

void csv_control(Buffer *out, Problem *problem, const Ramp *ramp, double rate) {
    const Physics *physics = problem->physics;
    int *columns = NULL, width = 0;
    heading(out, &problem->arena, true, "t", physics->natural ? NULL : "s");
    for (int s = physics->first_definition - physics->control_count; s < physics->scope.count; s++) {
        const Symbol *symbol = &physics->scope.symbols[s];
        unsigned depends = problem->graph->nodes[symbol->value.node].depends;
        if (depends & ON_POSITION || !(depends & ON_CONTROL))
            continue;
        *ARENA_PUSH(&problem->arena, columns, width) = symbol->value.node;
        heading(out, &problem->arena, false, symbol->name,
                dimension_unit(&problem->arena, symbol->value.dimension));
    }

    double spacing = rate > 0 ? (double)problem->grid.steps / (rate * physics->duration) : 1;
    int count, *nodes = graph_needed(problem->graph, columns, width, &count);
    double *values = NEW(double, problem->graph->count),
           *variables = physics_end_variables(physics, END_INITIAL);
    long last = (long)ceil((double)ramp->steps / spacing - 1e-6);

    for (long k = 0; k <= last; k++) {
        ramp_variables(ramp, problem, k == last ? (double)ramp->steps : (double)k * spacing, variables);
        graph_evaluate(problem->graph, nodes, count, variables, values);
        buffer_print(out, "\n%.15g", variables[VARIABLE_T]);
        for (int c = 0; c < width; c++) {
            buffer_append(out, ",", 1);
            buffer_number(out, values[columns[c]]);
        }
    }

    buffer_append(out, "\n", 1);
    free(variables);
    free(values);
    free(nodes);
}

// 0 unless the dataset is real, and runs along the index with at most one more dimension.
static long columns_of(const Dataset *dataset, const Dataset *index) {
    bool along = dataset->rank >= 1 && dataset->scales[0] && text_is(dataset->scales[0], index->path) &&
                 dataset->shape[0] == index->shape[0];
    bool is_field = dataset->rank == 2 && dataset->scales[1] && text_is(path_base(dataset->scales[1]), "x");
    if (!along || dataset->type > DATA_INTEGER || dataset->rank > 2 || is_field)
        return 0;
    return dataset->rank == 1 ? 1 : dataset->shape[1];
}

// Scripts count columns, so series that a table did not always have stand last.
static const Dataset **series_in_order(Archive *file) {
    const Dataset **order = arena_new(&file->arena, file->count, sizeof(Dataset *)), **next = order;
    for (int late = 0; late < 2; late++)
        for (int d = 0; d < file->count; d++)
            if (late == (text_is(file->datasets[d]->path, "/trajectory/kinetic") ||
                         text_is(file->datasets[d]->path, "/trajectory/width")))
                *next++ = file->datasets[d];
    return order;
}

static void print_series(Buffer *out, Archive *file, const Dataset *index) {
    const Dataset **series = series_in_order(file);
    heading(out, &file->arena, true, path_base(index->path), index->units);
    for (int d = 0; d < file->count; d++)
        for (long c = 0; c < columns_of(series[d], index); c++) {
            const Dataset *dataset = series[d];
            const char *name = path_base(dataset->path);
            if (dataset->rank == 2 && dataset->scales[1] && text_is(path_base(dataset->scales[1]), "axis") &&
                c < 3)
                name = arena_format(&file->arena, "%s_%s", name, axis_names[c]);
            else if (dataset->rank == 2)
                name = arena_format(&file->arena, "%s_%ld", name, c);
            heading(out, &file->arena, false, name, dataset->units);
        }

    for (long row = 0; row < index->shape[0]; row++) {
        buffer_print(out, "\n%.15g", ((const double *)index->data)[row]);
        for (int d = 0; d < file->count; d++)
            for (long c = 0, width = columns_of(series[d], index); c < width; c++) {
                buffer_append(out, ",", 1);
                buffer_number(out, ((const double *)series[d]->data)[row * width + c]);
            }
    }
    buffer_append(out, "\n", 1);
}

void csv_group(Buffer *out, Document *result, const char *group) {
    static const char *const indices[][2] = {{"trajectory", "t"}, {"flight", "t"},
                                             {"played", "t"},     {"variation", "offset"},
                                             {"gradient", "t"},   {"optimization", "iteration"},
                                             {"modes", "mode"},   {"deviation", "t"}};

    if (path_is_within(group, "fit")) {
        print_series(out, &result->archive,
                     archive_need(&result->archive, "fit/shots", "shot", DATA_REAL, -1));
        return;
    }
    for (int g = 0; g < COUNT_OF(indices); g++)
        if (path_is_within(group, indices[g][0])) {
            print_series(out, &result->archive,
                         archive_need(&result->archive, indices[g][0], indices[g][1], DATA_REAL, -1));
            return;
        }

    fail_input("--csv takes control, played, trajectory, flight, variation, gradient, optimization, modes, "
               "deviation or fit, not '%s'",
               group);
}
