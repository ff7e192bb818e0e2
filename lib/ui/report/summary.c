#include "ui/report/summary.h"

#include "base/core/file.h"
#include "base/core/text.h"
#include "ui/report/display.h"
#include "ui/report/fit_report.h"
#include "ui/report/lab_terms.h"
#include "ui/report/overshoot.h"

#include <string.h>

// A row that belongs to the one above it. It is indented, so that a script that looks for a label at the
// start of a line finds one row. Nothing is printed if the text is NULL.
static void print_detail(Buffer *out, const char *label, const char *text) {
    if (text)
        buffer_print(out, "  %-11s %s\n", label, text);
}

static Reading reading_of(Arena *arena, const Document *result) {
    return (Reading){arena, &result->archive, &result->problem};
}

static void print_state(Buffer *out, const Document *result, End end) {
    const Archive *file = &result->archive;
    const char *group = end_names[end];
    Display shown = display_of(result->problem.physics);
    const char *over_h = result->problem.physics->natural ? "" : "/h";
    buffer_print(out, "%-13s mu%s = %.10g%s, E%s = %.10g%s, residual %.1e, rms", group, over_h,
                 archive_number(file, group, "mu") / shown.energy.size, shown.energy.suffix, over_h,
                 archive_number(file, group, "energy") / shown.energy.size, shown.energy.suffix,
                 archive_number(file, group, "residual"));

    const double *rms = archive_numbers(file, group, "rms", result->problem.physics->dimensions);
    for (int axis = 0; axis < result->problem.physics->dimensions; axis++)
        buffer_print(out, "%s %.7g", axis ? "," : "", rms[axis] / shown.length.size);
    buffer_print(out, "%s\n", shown.length.suffix);

    Arena arena = {0};
    print_detail(out, "cloud", lab_cloud(reading_of(&arena, result), end));
    print_detail(out, "errors", lab_cloud_errors(reading_of(&arena, result), end));
    arena_free(&arena);
}

static void print_control(Buffer *out, const Document *result) {
    Arena arena = {0};
    long nodes = result->problem.grid.steps + 1;
    for (int c = 0; c < result->problem.physics->control_count; c++) {
        const char *name = result->problem.physics->controls[c].name;
        const double *row = archive_numbers(&result->archive, "control", name, nodes);
        double lowest = row[0], highest = row[0];
        for (long n = 0; n < nodes; n++) {
            lowest = fmin(lowest, row[n]);
            highest = fmax(highest, row[n]);
        }
        buffer_print(out, "control       %s on %ld nodes, between %.6g and %.6g\n", name, nodes, lowest,
                     highest);
        if (archive_has_group(&result->archive, "optimization"))
            print_detail(out, "remark", overshoot_remark(&arena, &result->problem, c, row));
    }
    arena_free(&arena);
}

static void print_optimization(Buffer *out, const Document *result) {
    const Archive *file = &result->archive;
    const Dataset *infidelity = document_metrics(result);
    const Dataset *reason = archive_find(file, "optimization/stop_reason");
    long rows = dataset_size(infidelity);
    const double *values = infidelity->data;
    buffer_print(out, "optimization  %s from %.3e to %.3e in %ld iterations (%.0f evaluations); %s\n",
                 path_base(infidelity->path), values[0], values[rows - 1], rows - 1,
                 archive_numbers(file, "optimization", "evaluations", rows)[rows - 1],
                 reason && reason->type == DATA_TEXT ? (const char *)reason->data : "not finished");
    if (archive_find(file, "optimization/judged"))
        buffer_print(out, "members       %ld; validated on other samples, the result is %.3e\n",
                     dataset_size(archive_need(file, "optimization", "member", DATA_REAL, -1)),
                     archive_number(file, "optimization", "judged"));
}

static void print_gradient(Buffer *out, const Document *result) {
    buffer_print(out, "gradient      cost %.10g\n", archive_number(&result->archive, "gradient", "cost"));
}

static void print_trajectory(Buffer *out, const Document *result) {
    const Archive *file = &result->archive;
    Display shown = display_of(result->problem.physics);
    if (result->problem.has_target) {
        buffer_print(out, "trajectory    infidelity %.6e",
                     archive_number(file, "trajectory", "final_infidelity"));
        if (archive_find(file, "trajectory/infidelity_error"))
            buffer_print(out, " \u00B1 %.1e", archive_number(file, "trajectory", "infidelity_error"));
        buffer_print(out, " at the end of the ramp");
        if (result->problem.hold_steps)
            buffer_print(out, ", at most %.3e through the hold",
                         archive_number(file, "trajectory", "hold_infidelity"));
    } else {
        const Dataset *kinetic = archive_need(file, "trajectory", "kinetic", DATA_REAL, -1);
        buffer_print(out, "trajectory    no target; the last kinetic energy is %.6g%s",
                     ((const double *)kinetic->data)[dataset_size(kinetic) - 1] / shown.energy.size,
                     shown.energy.suffix);
    }

    if (archive_find(file, "trajectory/lost"))
        buffer_print(out, "; a fraction of %.3e of the atoms is lost",
                     archive_number(file, "trajectory", "lost"));
    long snapshots = dataset_size(archive_need(file, "trajectory", "snapshot_t", DATA_REAL, -1));
    buffer_print(out, "; %ld snapshot%s\n", snapshots, snapshots == 1 ? "" : "s");

    Arena arena = {0};
    print_detail(out, "energy", lab_energy(reading_of(&arena, result)));
    print_detail(out, "motion", lab_motion(reading_of(&arena, result)));
    print_detail(out, "rest", lab_rest(reading_of(&arena, result)));
    arena_free(&arena);
}

static void print_flight(Buffer *out, const Document *result) {
    Display shown = display_of(result->problem.physics);
    long axes = result->problem.physics->dimensions,
         count = dataset_size(archive_need(&result->archive, "flight", "t", DATA_REAL, -1));
    const double *width =
        archive_numbers(&result->archive, "flight", "width", count * axes) + (count - 1) * axes;
    buffer_print(out, "flight        after %g%s, widths", result->problem.physics->flight / shown.time.size,
                 shown.time.suffix);
    for (int axis = 0; axis < axes; axis++)
        buffer_print(out, "%s %.6g", axis ? "," : "", width[axis] / shown.length.size);
    buffer_print(out, "%s\n", shown.length.suffix);

    Arena arena = {0};
    print_detail(out, "errors", lab_flight_errors(reading_of(&arena, result)));
    arena_free(&arena);
}

static void print_parameters(Buffer *out, const Document *result) {
    Arena arena = {0};
    for (int k = 0; k < result->problem.physics->parameter_count; k++) {
        const Parameter *parameter = &result->problem.physics->parameters[k];
        bool is_plain = dimension_is(parameter->dimension, DIMENSIONLESS);
        buffer_print(out, "parameter     %s = %.10g%s%s\n", parameter->name,
                     archive_number(&result->archive, "parameters", parameter->name), is_plain ? "" : " ",
                     is_plain ? "" : dimension_unit(&arena, parameter->dimension));
    }
    arena_free(&arena);
}

static void print_variation(Buffer *out, const Document *result) {
    const Archive *file = &result->archive;
    buffer_print(out,
                 "variation     infidelity %.4e as written, %.4e in the mean, %.4e at worst; %s costs most\n",
                 archive_number(file, "variation", "nominal_infidelity"),
                 archive_number(file, "variation", "mean_infidelity"),
                 archive_number(file, "variation", "worst_infidelity"),
                 (const char *)archive_need(file, "variation", "costliest", DATA_TEXT, 1)->data);
}

static void print_modes(Buffer *out, const Document *result) {
    const Archive *file = &result->archive;
    Display shown = display_of(result->problem.physics);
    int axes = result->problem.physics->dimensions;
    long count = dataset_size(archive_need(file, "modes", "omega", DATA_REAL, -1));
    const double *omega = archive_numbers(file, "modes", "omega", count),
                 *growth = archive_numbers(file, "modes", "growth_rate", count);
    const double *parity = archive_numbers(file, "modes", "parity", count * axes),
                 *residual = archive_numbers(file, "modes", "residual", count);
    buffer_print(out, "modes         omega%-12s pi/omega%-6s parity  residual  omega/2pi%s\n",
                 shown.rate.label, shown.time.label, shown.frequency.label);

    for (long m = 0; m < count; m++) {
        char signs[4] = "";
        for (int axis = 0; axis < axes; axis++)
            signs[axis] = "-.+"[1 + (parity[m * axes + axis] > 0) - (parity[m * axes + axis] < 0)];
        buffer_print(out, "  %-11ld %-17.10g %-14.5g %-7s %-9.1e %.7g", m, omega[m],
                     PI / fabs(omega[m]) / shown.time.size, signs, residual[m],
                     omega[m] / shown.frequency.size);
        if (archive_find(file, "modes/angular_momentum"))
            buffer_print(out, "  |m| = %.0f", archive_numbers(file, "modes", "angular_momentum", count)[m]);
        if (growth[m] > 0)
            buffer_print(out, "  unstable: an instability that grows at the rate %.6g%s", growth[m],
                         result->problem.physics->natural ? "" : "/s");
        buffer_print(out, "\n");
    }
}

static void print_deviation(Buffer *out, const Document *result) {
    const Archive *file = &result->archive;
    Display shown = display_of(result->problem.physics);
    long count = dataset_size(archive_need(file, "deviation", "t", DATA_REAL, -1));
    const double *t = archive_numbers(file, "deviation", "t", count),
                 *norm = archive_numbers(file, "deviation", "norm", count);
    for (long k = 0; k < count; k++)
        buffer_print(out, "deviation     at %g%s, the integral of |\u0394\u03C8|^2 is %.4e\n",
                     t[k] / shown.time.size, shown.time.suffix, norm[k]);

    if (!archive_find(file, "deviation/omega"))
        return;
    long modes = dataset_size(archive_need(file, "deviation", "omega", DATA_REAL, -1)), largest = 0;
    const double *omega = archive_numbers(file, "deviation", "omega", modes),
                 *fraction = archive_numbers(file, "deviation", "mean_weight", modes);
    buffer_print(out, "shares        omega%-12s fraction of the excitation energy\n", shown.rate.label);
    for (long m = 0; m < modes; m++) {
        buffer_print(out, "  %-11ld %-17.10g %.4f\n", m, omega[m], fraction[m]);
        largest = fraction[m] > fraction[largest] ? m : largest;
    }

    const double negligible = 1e-3;
    if (fraction[largest] < negligible)
        buffer_print(out,
                     "largest share none, since these modes hold none of the excitation; raise bdg.modes\n");
    else
        buffer_print(out, "largest share mode %ld, at %.6g%s\n", largest, omega[largest], shown.rate.suffix);
}

static void print_observed(Buffer *out, const Document *result) {
    const Physics *physics = result->problem.physics;
    Arena arena = {0};
    for (int k = 0; k < physics->observed_count; k++) {
        const ObservedSpec *spec = &physics->observed[k];
        buffer_print(out, "observed      %s = %s\n", spec->name,
                     quantity_text(&arena, physics, 8,
                                   archive_number(&result->archive, "observed", spec->name),
                                   spec->dimension));
    }
    arena_free(&arena);
}

static void print_fit(Buffer *out, const Document *result) {
    Arena arena = {0};
    Words lines = fit_report(&arena, &result->archive, result->problem.physics);
    for (int k = 0; k < lines.count; k++)
        buffer_print(out, "fit           %s\n", lines.items[k]);
    arena_free(&arena);
}

void summary_print(Buffer *out, const Document *result) {
    static const struct {
        const char *group;
        void (*print)(Buffer *, const Document *);
    } parts[] = {{"control", print_control},
                 {"optimization", print_optimization},
                 {"gradient", print_gradient},
                 {"trajectory", print_trajectory},
                 {"flight", print_flight},
                 {"parameters", print_parameters},
                 {"variation", print_variation},
                 {"modes", print_modes},
                 {"deviation", print_deviation},
                 {"observed", print_observed},
                 {"fit", print_fit}};

    const Problem *problem = &result->problem;
    const Physics *physics = problem->physics;
    buffer_print(out, "problem       %s, %dD, points", physics->source.file, physics->dimensions);
    for (int axis = 0; axis < physics->dimensions; axis++)
        buffer_print(out, "%s %d", axis ? "," : "", problem->grid.points[axis]);

    if (physics->source.rung)
        buffer_print(out, " (rung %ld)", physics->source.rung);
    buffer_print(out, "\n");
    const char *history = archive_text(&result->archive, "history");
    for (; history && *history; history += strspn(history, "\n")) {
        buffer_print(out, "made by       %.*s\n", (int)strcspn(history, "\n"), history);
        history += strcspn(history, "\n");
    }

    for (End end = END_INITIAL; end <= END_TARGET; end++)
        if (archive_has_group(&result->archive, end_names[end]))
            print_state(out, result, end);
    for (int p = 0; p < COUNT_OF(parts); p++)
        if (archive_has_group(&result->archive, parts[p].group))
            parts[p].print(out, result);
}

void summary_value(Buffer *out, const Document *result, const char *path) {
    const Dataset *dataset = archive_find(&result->archive, path);
    const Attribute *attribute = archive_attribute(&result->archive, path + (*path == '/'));
    if (!dataset && !attribute)
        archive_fail_missing(&result->archive, path, (Where){0});
    if (!dataset && !attribute->text) {
        buffer_print(out, "%ld\n", attribute->number);
    } else if (!dataset || dataset->type == DATA_TEXT) {
        const char *text = dataset ? dataset->data : attribute->text;
        buffer_print(out, "%s%s", text, *text && text[strlen(text) - 1] == '\n' ? "" : "\n");
    } else {
        int parts = 1 + (dataset->type == DATA_COMPLEX);
        for (long i = 0; i < parts * dataset_size(dataset); i++) {
            buffer_number(out, ((const double *)dataset->data)[i]);
            buffer_append(out, (i + 1) % parts ? " " : "\n", 1);
        }
    }
}
