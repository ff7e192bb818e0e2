// Tables of measured shots, with a row for each.
#pragma once

#include "model/problem/physics.h"

// A key's value for one shot, in SI.
typedef struct {
    const char *key; // as in "time.hold"
    double value;
    Dimension dimension;
} ShotSetting;

typedef struct {
    Where where;
    ShotSetting *settings;
    int setting_count;
    const char *control;   // the path of what was played; NULL for the input's control
    double *value, *error; // by entry of [observe], in SI; NaN where the table has none
} Shot;

typedef struct {
    Shot *items;
    long count;
} Shots;

// Adds the rows of a table that have a measurement. Warns of each column that means nothing.
void shots_read(Arena *arena, const Physics *physics, const char *path, Shots *shots);

// NULL if the shot leaves that key as the problem has it.
const ShotSetting *shot_setting(const Shot *shot, const char *key);
