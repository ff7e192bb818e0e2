#include "ui/report/fit_report.h"

#include "base/core/text.h"

#include <math.h>

LabUnit lab_unit(Arena *arena, const Physics *physics, Dimension dimension) {
    const struct {
        Dimension dimension;
        LabUnit unit;
    } units[] = {{DIMENSIONLESS, {"", 1}},
                 {LENGTH, {"\u00B5m", 1e-6}},
                 {TIME, {"ms", 1e-3}},
                 {FREQUENCY, {"/s", 1}},
                 {ENERGY, {"\u00B5K \u00D7 k_B", BOLTZMANN * 1e-6}}};
    for (int u = 0; u < COUNT_OF(units); u++)
        if (physics->natural || dimension_is(dimension, units[u].dimension))
            return units[u].unit;
    return (LabUnit){dimension_unit(arena, dimension), 1};
}

// With two digits of the error, and the value to the same place.
static const char *key_line(Arena *arena, const Archive *file, const Physics *physics, const FittedKey *key) {
    LabUnit unit = lab_unit(arena, physics, key->dimension);
    Quantity bohr;
    if (!physics->natural && text_starts(key->name, "atoms.") && dimension_is(key->dimension, LENGTH) &&
        unit_parse("a_0", &bohr))
        unit = (LabUnit){"a_0", bohr.value};

    double value = archive_number(file, "fit/value", key->name) / unit.value,
           error = archive_number(file, "fit/error", key->name) / unit.value;
    double digits = 2 + floor(log10(fabs(value))) - floor(log10(error));
    return arena_format(arena, "%s = %.*g \u00B1 %.2g%s%s", key->name, (int)fmin(fmax(digits, 4), 15), value,
                        error, *unit.name ? " " : "", unit.name);
}

Words fit_report(Arena *arena, const Archive *file, const Physics *physics) {
    Words lines = {0};
    for (int k = 0; k < physics->to_fit.count; k++) {
        const char *line = key_line(arena, file, physics, &physics->fitted[k]);
        *ARENA_PUSH(arena, lines.items, lines.count) = line;
    }

    const char *line = arena_format(
        arena,
        "chi^2 is %.4g for %.0f degrees of freedom%s; the numerical error is below %.1g standard deviations",
        archive_number(file, "fit", "chi2"), archive_number(file, "fit", "degrees_of_freedom"),
        archive_number(file, "fit", "scatter_is_estimated") != 0
            ? ", with errors that are estimated from the scatter"
            : "",
        archive_number(file, "fit", "numerical_error"));
    *ARENA_PUSH(arena, lines.items, lines.count) = line;
    return lines;
}
