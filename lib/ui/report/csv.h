// A group of a result as a table.
#pragma once

#include "io/result/document.h"

void csv_group(Buffer *out, Document *result, const char *group);

// The controls, then the names of [potential] that follow from them and t alone. `rate` is samples per
// second, or 0 for the nodes. The last row is at the duration, even if the rate does not divide it.
void csv_control(Buffer *out, Problem *problem, const Ramp *ramp, double rate);

// In double quotes if need be, and never so that a spreadsheet would take it for a formula.
void csv_text(Buffer *out, const char *text);
