#include "model/problem/uncertainty.h"

#include "base/core/limits.h"
#include "base/core/random.h"
#include "base/core/text.h"
#include "model/problem/fingerprints.h"

#include <string.h>
#include <strings.h>

// The name of the key that an entry refers to, spelled as the problem spells it.
static const char *name_of(Physics *p, const Entry *entry) {
    static const char *const sections[] = {"atoms", "potential"};
    Suggestion suggestion = {.typed = entry->key};
    const char *similar = NULL;
    for (int s = 0; s < COUNT_OF(sections); s++) {
        Ini keys = keys_named(&p->arena, &p->keys, sections[s]);
        for (int k = 0; k < keys.count; k++) {
            const Entry *key = &keys.entries[k];
            const char *name = arena_format(&p->arena, "%s.%s", sections[s], key->key);
            if (key_spec(sections[s], key->key)->kind == KEY_CHOICE || text_is(name, "atoms.dipole_axis"))
                continue;
            if (text_is(name, entry->key))
                return name;
            similar = strcasecmp(name, entry->key) == 0 ? name : similar;
            suggestion_offer(&suggestion, name);
        }
    }

    if (!similar)
        fail_at(entry->where, "unknown key '%s' in [%s]; %s", entry->key, entry->section,
                suggestion_text(&suggestion, &p->arena,
                                "name a number that the problem gives, as in atoms.number or potential.V"));
    return similar;
}

static Ini keys_referred_to(Physics *p, const char *section) {
    Ini ini = keys_named(&p->arena, &p->keys, section);
    for (int k = 0; k < ini.count; k++) {
        Entry *entry = &ini.entries[k];
        entry->key = name_of(p, entry);
        if (k == MAX_UNCERTAIN_KEYS)
            fail_at(entry->where,
                    "more than %d keys are uncertain, which is the limit; keep those that cost most",
                    MAX_UNCERTAIN_KEYS);
        for (const Entry *earlier = ini.entries; earlier < entry; earlier++)
            if (text_is(earlier->key, entry->key))
                fail_at(entry->where, "%s is already uncertain; remove one of the two", entry->key);
    }
    return ini;
}

// A member's offset is uniform from -1 to 1, so its standard deviation is 1 over this.
static const double RANGE_IN_DEVIATIONS = 1.7320508075688772;

void uncertainty_read(Physics *p) {
    p->uncertain = keys_referred_to(p, "uncertainty");
    p->to_fit = keys_referred_to(p, "fit");
    p->fitted = ARENA_NEW(&p->arena, FittedKey, p->to_fit.count);

    p->covariance = keys_referred_to(p, "covariance");
    p->covariance_axes = p->covariance.count;
    for (int axis = 0; axis < p->covariance_axes; axis++) {
        Where where = p->covariance.entries[axis].where;
        if (p->uncertain.count == MAX_UNCERTAIN_KEYS)
            fail_at(where,
                    "[uncertainty] and [covariance] together have more than %d keys, which is the limit; "
                    "keep those that cost most",
                    MAX_UNCERTAIN_KEYS);
        *ARENA_PUSH(&p->arena, p->uncertain.entries, p->uncertain.count) =
            (Entry){"covariance", arena_format(&p->arena, "covariance.axis%d", axis + 1),
                    arena_format(&p->arena, "%.3g standard deviations", RANGE_IN_DEVIATIONS), where};
    }
}

// Half the range: a fraction of the value, or an amount.
static int half_range(Physics *p, const Entry *entry, Value value) {
    size_t length = strlen(entry->value);
    bool is_relative = entry->value[length - 1] == '%';
    Value amount =
        expression_parse(&p->scope, arena_text(&p->arena, entry->value, length - is_relative), entry->where);
    value_require(&p->scope, amount, is_relative ? DIMENSIONLESS : value.dimension,
                  "an uncertainty without %", entry->where);

    double size = p->graph->nodes[amount.node].value / (is_relative ? 100 : 1);
    if (!graph_is_constant(p->graph, amount.node) || !(size >= 0) || !isfinite(size))
        fail_at(
            entry->where,
            "an uncertainty must be a constant, and zero or more: write '10 %%', or an amount with its unit");
    record_fingerprint(p, entry->section, entry->key, keys_stages(entry->section, ""),
                       arena_format(&p->arena, "%.14g%s", size, is_relative ? " of it" : ""));
    if (text_is(entry->section, "uncertainty"))
        record_as_written(p, "uncertainty", entry->key, amount);
    return graph_binary(p->graph, OP_MUL, graph_constant(p->graph, size),
                        is_relative ? value.node : graph_constant(p->graph, 1));
}

// -1 if the section has no such entry.
static int place_in(const Ini *section, const char *name) {
    for (int k = 0; k < section->count; k++)
        if (text_is(section->entries[k].key, name))
            return k;
    return -1;
}

static void note_fitted(Physics *p, int k, Value value) {
    const Entry *entry = &p->to_fit.entries[k];
    if (!graph_is_constant(p->graph, value.node))
        fail_at(entry->where,
                "%s is no constant, so it cannot be fitted; give it a constant factor in [potential], and "
                "fit that",
                entry->key);

    int range = half_range(p, entry, value);
    p->fitted[k] = (FittedKey){entry->key, p->graph->nodes[value.node].value,
                               fabs(p->graph->nodes[range].value), value.dimension};
}

// A row of [covariance] has the key's change along each axis, for one standard deviation.
static double shift_by_covariance(Physics *p, const Entry *row, Dimension dimension) {
    int count, first_axis = p->uncertain.count - p->covariance_axes;
    const Value *changes = expression_parse_list(&p->scope, row->value, row->where, &count);
    if (count != p->covariance_axes)
        fail_at(
            row->where,
            "[covariance] has %d keys, so each needs %d numbers; run bec-fit again, or remove the section",
            p->covariance_axes, p->covariance_axes);

    double shift = 0, *numbers = ARENA_NEW(&p->arena, double, count);
    for (int axis = 0; axis < count; axis++) {
        value_require(&p->scope, changes[axis], dimension, row->key, row->where);
        numbers[axis] = p->graph->nodes[changes[axis].node].value;
        if (!graph_is_constant(p->graph, changes[axis].node) || !isfinite(numbers[axis]))
            fail_at(row->where,
                    "[covariance] takes finite constants; run bec-fit again, or remove the section");
        if (p->source.offsets)
            shift += RANGE_IN_DEVIATIONS * p->source.offsets[first_axis + axis] * numbers[axis];
    }
    record_numbers(p, "covariance", row->key, numbers, count);
    return shift;
}

Value uncertainty_apply(Physics *p, const char *section, const char *key, Value value) {
    const char *name = arena_format(&p->arena, "%s.%s", section, key);
    int fitted = place_in(&p->to_fit, name), uncertain = place_in(&p->uncertain, name),
        row = place_in(&p->covariance, name);
    if (fitted >= 0)
        note_fitted(p, fitted, value);

    if (uncertain >= 0) {
        int half = half_range(p, &p->uncertain.entries[uncertain], value),
            offset = graph_constant(p->graph, p->source.offsets ? p->source.offsets[uncertain] : 0);
        value.node = graph_binary(p->graph, OP_ADD, value.node, graph_binary(p->graph, OP_MUL, offset, half));
    }
    if (row >= 0) {
        double shift = shift_by_covariance(p, &p->covariance.entries[row], value.dimension);
        value.node = graph_binary(p->graph, OP_ADD, value.node, graph_constant(p->graph, shift));
    }

    if (uncertain >= 0 || row >= 0) {
        value.written = hash_bytes(value.written, name, strlen(name));
        value.is_adjustable = true;
    }
    return value;
}

void uncertainty_check_use(const Physics *p) {
    for (int k = 0; k < p->to_fit.count; k++)
        if (!p->fitted[k].name)
            fail_at(p->to_fit.entries[k].where,
                    "this problem does not use %s, so it cannot be fitted; remove this line",
                    p->to_fit.entries[k].key);
}
