// Controls against time, from a table: by the columns' names, by their order, or by the user's formulas.
#pragma once

#include "base/core/words.h"
#include "maths/expr/expression.h"

typedef struct {
    Words names;            // of the controls
    Words formulas;         // "NAME = expression", for a control or for t
    const Scope *constants; // that the formulas may use; NULL for none
} TableRequest;

typedef enum { TIME_BARE, TIME_WITH_UNIT, TIME_COMPUTED } TimeOrigin;

typedef struct {
    long rows;
    double *t; // rising; in seconds if the table gives a unit
    TimeOrigin time_origin;
    double **columns;   // one for each control
    const char **units; // the units above the columns, which have not been applied; "" for none
    bool is_staircase;  // each value stays until the next row
    bool by_position;   // the heading names none of them, so they were taken in order
} TimeTable;

TimeTable table_parse(Arena *arena, const char *bytes, size_t size, const char *file, TableRequest request);
