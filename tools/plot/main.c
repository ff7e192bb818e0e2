#include "base/core/file.h"
#include "base/system/overwrite_guard.h"
#include "ui/options/options.h"
#include "ui/plot/figures.h"
#include "ui/plot/run_figures.h"

#include <limits.h>
#include <strings.h>

int main(int argc, char **argv) {
    const char *format = NULL, *other = NULL, *sweep = NULL;
    const Option options[] = {
        {"--format", "png|svg|pdf|gif|gp",
         "otherwise by the output's name, or png; gif is a film of a trajectory, and gp is gnuplot's script",
         .text = &format},
        {"--beside", "FILE", "also draw the infidelity of this trajectory", .text = &other},
        {"--sweep", "KEY", "draw the infidelity of several optimizations against this key", .text = &sweep},
        {0},
    };
    const Tool tool = {
        .name = "bec-plot",
        .operands = "[INPUT]",
        .summary = "the figure that suits a result",
        .description =
            "Draws, through gnuplot, the first of these that the result has: a trajectory, a fit, a "
            "variation, a deviation, modes, a gradient, an optimization, the states.",
        .example = "bec-propagate control.h5 | bec-plot -o figure.png",
        .max_operands = INT_MAX,
        .tables = {options},
    };
    Call call;
    options_parse(&tool, argc, argv, &call);
    if (sweep ? call.operands.count == 0 : call.operands.count > 1)
        fail_input("give one input, or several and --sweep; see --help");

    if (sweep && other)
        warn("--beside does nothing with --sweep");
    file_refuse_terminal(call.output);
    guard_output(call.output, OUTPUT_OTHER, "-o");

    format = figure_format(call.output, format);
    bool is_film = strcasecmp(format, "gif") == 0;
    Figure figure = {0};
    Document result = {0}, beside = {0};
    if (sweep) {
        figure_of_sweep(&figure, call.operands, sweep);
    } else {
        document_open_result(&result, call.operands.count ? call.operands.items[0] : NULL);
        if (other)
            document_open_result(&beside, other);
        if (is_film)
            figure_of_film(&figure, &result, other ? &beside : NULL);
        else
            figure_of_result(&figure, &result, other ? &beside : NULL);
    }

    figure_save(&figure, call.output, format);
    document_free(&beside);
    document_free(&result);
    arena_free(&call.arena);
    return 0;
}
