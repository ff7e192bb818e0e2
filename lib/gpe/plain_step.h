// The split step and its adjoint, written out with nothing fused or merged. This is the specification: the
// tests hold every back end's sweep to it.
#pragma once

#include "gpe/model.h"
#include "ramp/ramp.h"

// Takes psi over step n, from node n to node n + 1.
void plain_step(const Model *model, const Ramp *ramp, long n, Field *psi);

// `psi` is the state on node n. Takes the cotangent chi, with dJ = Re <chi, d psi>, back from node n + 1 to
// node n, and adds the step's part to the derivative of J by each node's control.
void plain_step_adjoint(const Model *model, const Ramp *ramp, long n, const Field *psi, Field *chi,
                        double *derivative);
