// A tool and its options, as a table.
#pragma once

#include "base/core/words.h"

#include <stdbool.h>

// Exactly one of the targets is set; it says what kind of argument the option takes.
typedef struct {
    const char *name, *argument, *help;
    bool *flag;
    const char **text;
    Words *texts;
    long *integer;  // not negative
    double *number; // not negative
    char letter;
    bool unrecorded; // cannot change the result, so it stays out of the result's history
} Option;

typedef struct {
    const char *name, *operands, *summary, *description, *example;
    int max_operands;
    const Option *tables[4]; // each ends in an empty Option
    bool shares_work;        // over the ranks of mpirun or srun
    bool improves_control;   // its output may then replace the result that gave the control
    bool names_own_controls; // so --column and --played need no --control
} Tool;
