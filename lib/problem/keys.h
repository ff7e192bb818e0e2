// Which keys a problem has, which entry gives each (--set, then the rung, then the section), and which stages
// of a pipeline depend on it.
#pragma once

#include "core/options.h"
#include "problem/ini.h"

enum {
    STAGE_STATES = 1,
    STAGE_CONTROL = 2,
    STAGE_TRAJECTORY = 4,
    STAGE_MODES = 8,
    STAGE_TABLE = 16,
    STAGE_ALL = 31,
    // Not a stage: the stored states are wrong, not merely less exact, once this has changed.
    DEFINES_STATES = 32,
    // Nor is this: what an optimization recorded no longer holds for its control.
    DEFINES_RECORD = 64,
};

typedef struct {
    Ini ini;
    Entry *settings;
    int setting_count;
    const char *rung_section; // NULL on the finest grid
    int *rungs, rung_count;   // rising
} Keys;

// Refuses unknown sections and keys, and keys given twice.
Keys keys_read(Arena *arena, const char *text, const char *file, Words settings, long rung);

// NULL if the key is not given. An empty --set takes a key away.
const Entry *keys_find(const Keys *keys, const char *section, const char *key);

// The entries of a section whose names the user chooses, in order, with any --set applied.
Ini keys_named(Arena *arena, const Keys *keys, const char *section);

unsigned keys_stages(const char *section, const char *key);
