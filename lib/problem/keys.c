#include "problem/keys.h"

#include "core/capacity.h"
#include "core/text.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

enum { PHYSICS = STAGE_ALL | DEFINES_STATES, DYNAMICS = STAGE_CONTROL | STAGE_TRAJECTORY | DEFINES_RECORD };

// A section without a key here takes names of the user's choice.
static const struct {
    const char *section, *key;
    unsigned stages;
} known[] = {
    {"atoms", "units", PHYSICS},
    {"atoms", "mass", PHYSICS},
    {"atoms", "scattering_length", PHYSICS},
    {"atoms", "number", PHYSICS},
    {"atoms", "coupling", PHYSICS},
    {"controls", NULL, DYNAMICS},
    {"potential", NULL, STAGE_TABLE},
    {"time", "duration", DYNAMICS},
    {"time", "hold", STAGE_TRAJECTORY},
    {"time", "snapshots", STAGE_TRAJECTORY},
    {"time", "samples", STAGE_TRAJECTORY},
    {"grid", "box", PHYSICS},
    {"grid", "points", PHYSICS},
    {"grid", "centre", PHYSICS},
    {"grid", "step", DYNAMICS},
    {"grid", "symmetry", STAGE_ALL},
    {"grid", "precision", DYNAMICS},
    {"groundstate", "method", STAGE_STATES},
    {"groundstate", "tolerance", STAGE_STATES | STAGE_MODES},
    {"initial", "odd", PHYSICS},
    {"initial", "file", PHYSICS},
    {"initial", "dataset", PHYSICS},
    {"initial", "V", PHYSICS},
    {"initial", "amplitude", PHYSICS},
    {"initial", "phase", PHYSICS},
    {"target", "odd", PHYSICS},
    {"target", "file", PHYSICS},
    {"target", "dataset", PHYSICS},
    {"target", "V", PHYSICS},
    {"target", "amplitude", PHYSICS},
    {"target", "phase", PHYSICS},
    {"optimize", "method", STAGE_CONTROL},
    {"optimize", "cost", STAGE_CONTROL | DEFINES_RECORD},
    {"optimize", "gamma", STAGE_CONTROL | DEFINES_RECORD},
    {"optimize", "iterations", STAGE_CONTROL},
    {"optimize", "tolerance", STAGE_CONTROL},
    {"optimize", "goal", STAGE_CONTROL},
    {"optimize", "bandwidth", STAGE_CONTROL},
    {"optimize", "pairs", STAGE_CONTROL},
    {"optimize", "memory", STAGE_CONTROL},
    {"optimize", "seed", DYNAMICS},
    {"optimize", "scatter", DYNAMICS},
    {"bounds", NULL, DYNAMICS},
    {"bdg", "modes", STAGE_MODES},
    {"bdg", "shift", STAGE_MODES},
    {"bdg", "preconditioner", STAGE_MODES},
    {"bdg", "tolerance", STAGE_MODES},
    {"bdg", "iterations", STAGE_MODES},
};

// 0 unless the section is [rung.N].
static int rung_of(const char *section) {
    if (!text_starts(section, "rung.") || section[5] < '1' || section[5] > '9')
        return 0;
    char *end;
    long rung = strtol(section + 5, &end, 10);
    return *end || rung > MAX_RUNGS ? 0 : (int)rung;
}

static bool varies_by_rung(const char *section) {
    return text_is(section, "grid") || text_is(section, "optimize");
}

static bool is_named(const char *section) {
    for (int k = 0; k < COUNT_OF(known); k++)
        if (text_is(section, known[k].section))
            return !known[k].key;
    return false;
}

unsigned keys_stages(const char *section, const char *key) {
    for (int k = 0; k < COUNT_OF(known); k++)
        if (text_is(section, known[k].section) && (!known[k].key || text_is(key, known[k].key)))
            return known[k].stages;
    return 0;
}

// Also gives a known key its own spelling, whatever capitals it was typed in.
static void check_known(Arena *arena, Entry *entry) {
    Suggestion section = {.typed = entry->section}, key = {.typed = entry->key ? entry->key : ""};
    const char *keys = NULL, *home = NULL;
    for (int k = 0; k < COUNT_OF(known); k++) {
        suggestion_offer(&section, known[k].section);
        bool here = rung_of(entry->section) ? varies_by_rung(known[k].section)
                                            : text_is(entry->section, known[k].section);
        bool same = !entry->key || !known[k].key || strcasecmp(entry->key, known[k].key) == 0;
        if (here && same) {
            entry->key = entry->key && known[k].key ? known[k].key : entry->key;
            return;
        }
        if (here) {
            suggestion_offer(&key, known[k].key);
            keys = keys ? arena_format(arena, "%s, %s", keys, known[k].key) : known[k].key;
        } else if (same && known[k].key && !home) {
            home = known[k].section;
        }
    }
    suggestion_offer(&section, "rung.1");
    if (!keys)
        fail_at(entry->where, "unknown section [%s]; did you mean [%s]?", entry->section, section.nearest);
    if (home)
        fail_at(entry->where, "unknown key '%s' in [%s]; it belongs in [%s]", entry->key, entry->section,
                home);
    fail_at(entry->where, "unknown key '%s' in [%s]; %s", entry->key, entry->section,
            suggestion_text(&key, arena, arena_format(arena, "its keys are %s", keys)));
}

static bool is_entry(const Entry *entry, const char *section, const char *key, bool exact) {
    return entry->key && text_is(entry->section, section) &&
           (exact ? strcmp : strcasecmp)(entry->key, key) == 0;
}

// The last one, if there are several.
static const Entry *find_in(const Entry *entries, int count, const char *section, const char *key,
                            bool exact) {
    while (count-- > 0)
        if (is_entry(&entries[count], section, key, exact))
            return &entries[count];
    return NULL;
}

// A --set can only change a name that the file defines: any other is most likely mistyped.
static void match_name(Arena *arena, const Ini *ini, Entry *setting) {
    const char *section = text_is(setting->section, "bounds") ? "controls" : setting->section;
    const Entry *entry = find_in(ini->entries, ini->count, section, setting->key, true);
    entry = entry ? entry : find_in(ini->entries, ini->count, section, setting->key, false);
    if (entry) {
        setting->key = entry->key;
        return;
    }
    Suggestion suggestion = {.typed = setting->key};
    for (int e = 0; e < ini->count; e++)
        if (ini->entries[e].key && text_is(ini->entries[e].section, section))
            suggestion_offer(&suggestion, ini->entries[e].key);
    fail_at(setting->where, "unknown key '%s' in [%s]; %s", setting->key, section,
            suggestion_text(&suggestion, arena, "define it in the problem file first"));
}

static void check_file(Arena *arena, const Ini *ini) {
    for (int e = 0; e < ini->count; e++) {
        Entry *entry = &ini->entries[e];
        check_known(arena, entry);
        if (!entry->key)
            continue;
        const Entry *twin = find_in(ini->entries, e, entry->section, entry->key, true);
        if (twin)
            fail_at(entry->where, "'%s' is already given on line %d; remove one of them", entry->key,
                    twin->where.line);
        if (!*entry->value)
            fail_at(entry->where, "'%s' has no value; give one, or remove the line", entry->key);
    }
}

Keys keys_read(Arena *arena, const char *text, const char *file, Words settings, long rung) {
    Keys keys = {.ini = ini_parse(arena, text, file)};
    check_file(arena, &keys.ini);
    for (int s = 0; s < settings.count; s++) {
        Entry setting = ini_parse_setting(arena, settings.items[s]);
        check_known(arena, &setting);
        if (is_named(setting.section))
            match_name(arena, &keys.ini, &setting);
        *ARENA_PUSH(arena, keys.settings, keys.setting_count) = setting;
    }
    bool present[MAX_RUNGS + 1] = {false};
    for (int e = 0; e < keys.ini.count; e++)
        present[rung_of(keys.ini.entries[e].section)] = true;
    for (int s = 0; s < keys.setting_count; s++)
        present[rung_of(keys.settings[s].section)] = true;
    for (int r = 1; r <= MAX_RUNGS; r++)
        if (present[r])
            *ARENA_PUSH(arena, keys.rungs, keys.rung_count) = r;
    if (rung < 0 || rung > MAX_RUNGS || (rung && !present[rung]))
        fail_at((Where){file, 0}, "there is no [rung.%ld]; add it, or use --rung 0 for [grid] itself", rung);
    if (rung)
        keys.rung_section = arena_format(arena, "rung.%ld", rung);
    return keys;
}

const Entry *keys_find(const Keys *keys, const char *section, const char *key) {
    const char *rung = keys->rung_section && varies_by_rung(section) ? keys->rung_section : section;
    const Entry *layers[] = {
        find_in(keys->settings, keys->setting_count, section, key, false),
        find_in(keys->settings, keys->setting_count, rung, key, false),
        find_in(keys->ini.entries, keys->ini.count, rung, key, false),
        find_in(keys->ini.entries, keys->ini.count, section, key, false),
    };
    for (int layer = 0; layer < COUNT_OF(layers); layer++)
        if (layers[layer])
            return *layers[layer]->value ? layers[layer] : NULL;
    return NULL;
}

Ini keys_named(Arena *arena, const Keys *keys, const char *section) {
    Ini named = {0};
    for (int e = 0; e < keys->ini.count + keys->setting_count; e++) {
        const Entry *entry =
            e < keys->ini.count ? &keys->ini.entries[e] : &keys->settings[e - keys->ini.count];
        if (!entry->key || !text_is(entry->section, section))
            continue;
        const Entry *setting = find_in(keys->settings, keys->setting_count, section, entry->key, true);
        if (setting && (!*setting->value || find_in(named.entries, named.count, section, entry->key, true)))
            continue;
        *ARENA_PUSH(arena, named.entries, named.count) = setting ? *setting : *entry;
    }
    return named;
}
