#include "ui/job/common_options.h"

#include "base/system/threads.h"

void common_options_parse(CommonOptions *options, Tool tool, int argc, char **argv) {
    const Option shared[] = {
        {"--control", "FILE",
         "take the control from a result or a table; otherwise the input's, otherwise the first guess",
         .text = &options->control_file},
        {"--column", "'NAME = EXPRESSION'",
         "make a control, or t, from the columns of that table, as in 'a = (CH1 - 0.02)/2.5'; may repeat",
         .texts = &options->columns},
        {"--played", NULL, "that table holds what the atoms saw, so [response] is skipped",
         .flag = &options->is_played},
        {"--stretch", NULL, "scale the control of a result in time, to fit time.duration",
         .flag = &options->stretches},
        {"--keep-parameters", NULL, "a result's parameters play even where --set gives them a starting value",
         .flag = &options->keeps_parameters},
        {"--problem", "FILE", "use this problem in place of the one that the input carries",
         .text = &options->problem_file},
        {"--set", "SECTION.KEY=VALUE", "change one key, over any rung; an empty value removes it; may repeat",
         .texts = &options->settings},
        {"--rung", "N", "apply [rung.N], here and down the pipe; 0 is [grid] itself",
         .integer = &options->rung},
        {"--device", "cpu|cuda", "where to compute; otherwise cpu", .text = &options->device},
        {0},
    };
    options->rung = -1;
    options->improves_control = tool.improves_control;
    tool.tables[1] = shared;
    if (!tool.operands) {
        tool.operands = "[INPUT]";
        tool.max_operands = 1;
    }

    options_parse(&tool, argc, argv, &options->call);
    if (options->columns.count && !options->control_file && !tool.names_own_controls)
        fail_input("--column needs a table; give one with --control");
    if (options->is_played && !options->control_file && !tool.names_own_controls)
        fail_input("--played needs a table; give one with --control");
    threads_set(options->call.threads);
}
