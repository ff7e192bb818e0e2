// A problem with the file that it came in: a problem file, or a result that carries it.
#pragma once

#include "gpe/deviation.h"
#include "io/inputs.h"
#include "ramp/ramp.h"

#include <complex.h>

#define FORMAT_VERSION 1

// Zeroed before use, and never moved.
typedef struct {
    const char *label;
    bool is_result;
    bool may_be_replaced; // by the result made from it
    bool is_checkpoint;   // of this very call, which has claimed it as an output
    Archive archive;      // empty for a problem file
    Inputs inputs;
    Problem problem;
} Document;

// Reads the file, and returns the source of its problem without parsing it.
ProblemSource document_read(Document *document, const char *path);

// Reads a result and the problem that it carries.
void document_open_result(Document *document, const char *path);
void document_open_bytes(Document *document, const Buffer *bytes, const char *label);

void document_require_result(const Document *document);
void document_free(Document *document);

// The state, checked against the carried problem's grid.
const double complex *document_state(const Document *document, End end);

// The snapshots of "trajectory", or the fields of "deviation".
Frames document_frames(const Document *document, const char *group);

// Fails unless the document's states are those of the other problem. `mend` is the command that renews them.
void document_require_states(const Document *document, const Problem *now, const char *mend);
