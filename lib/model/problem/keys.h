// Which keys a problem has, which entry gives each (highest first: --set, [rung.N], the key's own section),
// and which stages of a pipeline depend on it.
#pragma once

#include "base/core/ini.h"
#include "base/core/words.h"
#include "maths/expr/units.h"

enum {
    STAGE_STATES = 1,
    STAGE_CONTROL = 2,
    STAGE_TRAJECTORY = 4,
    STAGE_MODES = 8,
    STAGE_TABLE = 16,
    STAGE_ALL = 31,
    // Not a stage: the stored states are wrong, not merely less exact, once this has changed.
    DEFINES_STATES = 32,
    // Not a stage: what an optimization recorded no longer holds for its control, once this has changed.
    DEFINES_RECORD = 64,
    // What a fit depends on besides a trajectory's keys.
    STAGE_FIT = 128,
};

typedef enum { KEY_NUMBER, KEY_WHOLE, KEY_CHOICE, KEY_OTHER } KeyKind;
typedef enum { ANY_SIGN, NOT_NEGATIVE, POSITIVE } Sign;

// All that is known of a key.
typedef struct {
    const char *section, *key; // no key for a section whose names the user chooses
    unsigned stages;
    KeyKind kind;
    Dimension dimension;
    Sign sign;
    double fallback;            // the default; NaN if the key must be given
    long most;                  // the largest value of a whole number
    const char *const *choices; // the first is the default; they end in NULL
    size_t member;              // the offset in Physics of a double, long or enum that takes the value; or 0
} KeySpec;

// Ends in an entry without a section.
extern const KeySpec key_table[];

// NULL if there is no such key.
const KeySpec *key_spec(const char *section, const char *key);

// A plan is the settings that the automatic choice of a grid gives. It normally only fills in the keys that
// the user has left out. A trial's plan overrides the user's keys, since a stated grid is also checked
// against a finer one.
typedef enum { PLAN_FILLS_IN, PLAN_OVERRIDES } PlanRank;

typedef struct {
    const char *file;
    Ini ini;
    Entry *settings;
    int setting_count;
    Ini planned;
    PlanRank plan_rank;
    const char *rung_section; // NULL on the finest grid
    int *rungs, rung_count;   // the N of each [rung.N], rising
} Keys;

// Refuses unknown sections and keys, and keys given twice.
Keys keys_read(Arena *arena, const char *text, const char *file, Words settings, long rung);

// The same keys, with the settings of a plan added.
Keys keys_with_plan(Arena *arena, Keys keys, Words planned, PlanRank rank);

// NULL if the key is not given. An empty --set takes a key away.
const Entry *keys_find(const Keys *keys, const char *section, const char *key);

// keys_find(), without the plan's settings.
const Entry *keys_stated(const Keys *keys, const char *section, const char *key);

// Fails if the key is not given.
const Entry *keys_require(const Keys *keys, const char *section, const char *key);

// The entries of a section whose names the user chooses, in order, with any --set applied.
Ini keys_named(Arena *arena, const Keys *keys, const char *section);

unsigned keys_stages(const char *section, const char *key);
