#include "gpe/ensemble/offsets.h"

#include "base/core/buffer.h"

#include <stdlib.h>
#include <string.h>

// A half range that is a number with a unit is scaled; any other expression is quoted.
static void print_amount(Buffer *text, const char *half_range, double offset) {
    char *unit;
    double number = strtod(half_range, &unit);
    if (unit > half_range && !strpbrk(unit, "+-^"))
        buffer_print(text, "%+.4g%s", offset * number, unit);
    else
        buffer_print(text, "%+.4g times its range of %s", offset, half_range);
}

const char *offsets_describe(Arena *arena, const Physics *physics, const double *offsets) {
    Buffer text = {0};
    for (int key = 0; key < physics->uncertain.count; key++) {
        const Entry *entry = &physics->uncertain.entries[key];
        if (offsets[key] == 0)
            continue;
        buffer_print(&text, "%s %s at ", text.size ? " and" : "with", entry->key);
        print_amount(&text, entry->value, offsets[key]);
    }

    const char *sections = physics->covariance_axes == 0 ? "[uncertainty]"
                           : physics->covariance_axes == physics->uncertain.count
                               ? "[covariance]"
                               : "[uncertainty] and [covariance]";
    const char *words = text.size ? arena_format(arena, "%s in %s", text.data, sections)
                                  : arena_format(arena, "at the centre of %s", sections);
    buffer_free(&text);
    return words;
}
