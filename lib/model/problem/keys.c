#include "model/problem/keys.h"

#include "base/core/limits.h"
#include "base/core/text.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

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

static bool has_user_names(const char *section) {
    const KeySpec *spec = key_spec(section, "");
    return spec && !spec->key;
}

const KeySpec *key_spec(const char *section, const char *key) {
    for (const KeySpec *known = key_table; known->section; known++)
        if (text_is(section, known->section) && (!known->key || text_is(key, known->key)))
            return known;
    return NULL;
}

unsigned keys_stages(const char *section, const char *key) {
    return key_spec(section, key)->stages;
}

// Also gives a known key its own spelling, whatever capitals it was typed in.
static void check_known(Arena *arena, Entry *entry) {
    Suggestion section = {.typed = entry->section}, key = {.typed = entry->key ? entry->key : ""};
    const char *keys = NULL, *home = NULL;
    for (const KeySpec *known = key_table; known->section; known++) {
        suggestion_offer(&section, known->section);
        bool here = rung_of(entry->section) ? varies_by_rung(known->section)
                                            : text_is(entry->section, known->section);
        bool same = !entry->key || !known->key || strcasecmp(entry->key, known->key) == 0;
        if (here && same) {
            entry->key = entry->key && known->key ? known->key : entry->key;
            return;
        }
        if (here) {
            suggestion_offer(&key, known->key);
            keys = keys ? arena_format(arena, "%s, %s", keys, known->key) : known->key;
        } else if (same && known->key && !home) {
            home = known->section;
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

// A --set can only change a name that the file defines: any other is most likely mistyped. [observe] takes
// new names, and the sections that name other keys are checked when they are read.
static void match_name(Arena *arena, const Ini *ini, Entry *setting) {
    bool is_bound = text_is(setting->section, "bounds");
    const char *section = is_bound || text_is(setting->section, "response") ? "controls" : setting->section;
    for (int attempt = 0; attempt < (is_bound ? 4 : 2); attempt++) {
        const Entry *entry = find_in(ini->entries, ini->count, attempt < 2 ? section : "parameters",
                                     setting->key, attempt % 2 == 0);
        if (entry) {
            setting->key = entry->key;
            return;
        }
    }
    if (text_is(section, "uncertainty") || text_is(section, "covariance") || text_is(section, "fit") ||
        text_is(section, "observe"))
        return;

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
    Keys keys = {.file = file, .ini = ini_parse(arena, text, file)};
    check_file(arena, &keys.ini);
    for (int s = 0; s < settings.count; s++) {
        Entry setting = ini_parse_setting(arena, settings.items[s]);
        check_known(arena, &setting);
        if (has_user_names(setting.section))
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

Keys keys_with_plan(Arena *arena, Keys keys, Words planned, PlanRank rank) {
    keys.plan_rank = rank;
    for (int s = 0; s < planned.count; s++) {
        Entry setting = ini_parse_setting(arena, planned.items[s]);
        setting.where = (Where){arena_format(arena, "the plan's %s.%s", setting.section, setting.key), 0};
        *ARENA_PUSH(arena, keys.planned.entries, keys.planned.count) = setting;
    }
    return keys;
}

const Entry *keys_stated(const Keys *keys, const char *section, const char *key) {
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

const Entry *keys_find(const Keys *keys, const char *section, const char *key) {
    const Entry *stated = keys_stated(keys, section, key);
    const Entry *planned = find_in(keys->planned.entries, keys->planned.count, section, key, false);

    // Without a box, a stated centre only says where to look for the atoms.
    bool is_hint = text_is(section, "grid") && text_is(key, "centre") && !keys_stated(keys, "grid", "box");
    bool is_left_to_plan = stated && text_is(key, "symmetry") && strcasecmp(stated->value, "auto") == 0;
    return planned && (!stated || is_hint || is_left_to_plan || keys->plan_rank == PLAN_OVERRIDES) ? planned
                                                                                                   : stated;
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

const Entry *keys_require(const Keys *keys, const char *section, const char *key) {
    const Entry *entry = keys_find(keys, section, key);
    if (!entry)
        fail_at((Where){keys->file, 0}, "%s.%s is missing; add '%s = ...' to [%s]", section, key, key,
                section);
    return entry;
}
