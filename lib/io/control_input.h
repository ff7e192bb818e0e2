// Controls from results and from tables, resampled to a problem's nodes. Each function returns NULL, or a
// message that says why the control does not fit the problem.
#pragma once

#include "io/document.h"

const char *control_from_result(Arena *arena, const Document *result, const Problem *problem, Ramp *ramp);

// The same from /played; and with the control's times scaled to the problem's duration.
const char *control_from_played(Arena *arena, const Document *result, const Problem *problem, Ramp *ramp);
const char *control_stretched(Arena *arena, const Document *result, const Problem *problem, Ramp *ramp);

const char *control_from_table(Arena *arena, const Buffer *bytes, const char *file, Words formulas,
                               const Problem *problem, Ramp *ramp);
