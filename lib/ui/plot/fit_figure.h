// The shots of a fit beside the model, and their residuals.
#pragma once

#include "io/result/document.h"
#include "ui/plot/gnuplot.h"

void figure_of_fit(Figure *figure, const Document *result);
