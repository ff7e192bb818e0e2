#include "model/problem/stage.h"

#include "base/core/text.h"

unsigned stage_named(const char *name) {
    static const char *const names[] = {"states", "control", "trajectory", "modes", "table"};
    for (int s = 0; s < COUNT_OF(names); s++)
        if (text_is(name, names[s]))
            return 1U << s;
    if (text_is(name, "fit"))
        return STAGE_FIT | STAGE_TRAJECTORY | STAGE_CONTROL | STAGE_TABLE;
    fail_input("unknown stage '%s'; choose states, control, trajectory, modes, table or fit", name);
}

static const KeyFingerprint *end_of(const Problem *problem) {
    return problem->fingerprints.items + problem->fingerprints.count;
}

// A box that is planned, or that moves, is placed by following the trap through the ramp.
static bool states_depend_on_ramp(const Problem *problem) {
    return physics_needs_plan(problem->physics) || problem->grid.frame != FRAME_FIXED;
}

void stage_print(Buffer *out, const Problem *problem, unsigned stage) {
    const unsigned of_ramp = STAGE_CONTROL | STAGE_TRAJECTORY;
    bool needs_ramp = stage == STAGE_STATES && states_depend_on_ramp(problem);
    for (const KeyFingerprint *fingerprint = problem->fingerprints.items; fingerprint < end_of(problem);
         fingerprint++)
        if (fingerprint->value &&
            (fingerprint->stages & stage || (needs_ramp && (fingerprint->stages & of_ramp) == of_ramp)))
            buffer_print(out, "%s = %s\n", fingerprint->key, fingerprint->value);
}

static const char *value_in(const Problem *problem, const KeyFingerprint *wanted) {
    for (const KeyFingerprint *fingerprint = problem->fingerprints.items; fingerprint < end_of(problem);
         fingerprint++)
        if (fingerprint->value && fingerprint->stages == wanted->stages &&
            text_is(fingerprint->key, wanted->key))
            return fingerprint->value;
    return "not given";
}

static const KeyFingerprint *first_difference(const Problem *problem, const Problem *other, unsigned stages,
                                              const char *prefix) {
    for (const KeyFingerprint *fingerprint = problem->fingerprints.items; fingerprint < end_of(problem);
         fingerprint++)
        if (fingerprint->value && fingerprint->stages & stages && text_starts(fingerprint->key, prefix) &&
            !text_is(fingerprint->value, value_in(other, fingerprint)))
            return fingerprint;
    return NULL;
}

const char *stage_difference(const Problem *a, const Problem *b, unsigned stages, const char *prefix) {
    const KeyFingerprint *fingerprint = first_difference(a, b, stages, prefix);
    fingerprint = fingerprint ? fingerprint : first_difference(b, a, stages, prefix);
    return fingerprint ? fingerprint->key : NULL;
}

const char *stage_states_differ(Arena *arena, const Problem *stored, const Problem *now) {
    const KeyFingerprint *fingerprint = first_difference(now, stored, DEFINES_STATES, "");
    fingerprint = fingerprint ? fingerprint : first_difference(stored, now, DEFINES_STATES, "");
    if (!fingerprint)
        return NULL;

    // V changes with every name that it uses, and the first of those is the key that was edited.
    if (text_starts(fingerprint->key, "potential.")) {
        const KeyFingerprint *cause = first_difference(now, stored, STAGE_TABLE, "potential.");
        fingerprint = cause ? cause : fingerprint;
    }

    const char *before = value_in(stored, fingerprint), *after = value_in(now, fingerprint);
    if (*before == '<' || *after == '<')
        return arena_format(arena, "%s has changed", fingerprint->key);
    return arena_format(arena, "%s was %s and is now %s", fingerprint->key, before, after);
}
