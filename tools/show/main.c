#include "base/core/file.h"
#include "show.h"

#include <limits.h>

int main(int argc, char **argv) {
    Job job = {0};
    ShowOptions chosen = {0};
    const Option options[] = {
        {"--value", "PATH",
         "print one dataset or attribute, such as /initial/mu; the same as the operand PATH",
         .text = &chosen.value},
        {"--csv", "GROUP",
         "print control, trajectory, gradient, optimization, modes, deviation or fit as a table",
         .text = &chosen.group},
        {"--rate", "RATE", "samples per second for --csv control, such as '250 kHz'; otherwise the nodes",
         .text = &chosen.rate},
        {"--xdmf", NULL, "print density and phase for ParaView; with -o FILE, the arrays go to FILE.h5",
         .flag = &chosen.xdmf},
        {"--problem-text", NULL,
         "print the problem that a result carries, with its settings, as a file to keep",
         .flag = &chosen.problem_text},
        {"--ladder", NULL, "one line for each of several optimizations, from coarse to fine",
         .flag = &chosen.ladder},
        {"--sweep", "KEY", "a table of several optimizations that differ in this key", .text = &chosen.sweep},
        {0},
    };
    const Tool tool = {
        .name = "bec-show",
        .operands = "[INPUT [PATH]]",
        .summary = "print a result",
        .description =
            "Without an option, a summary. Values and tables are in SI units. --ladder and --sweep take "
            "several inputs. Only --csv control heeds --control, --problem, --set and --rung.",
        .example = "bec-show out/control.h5 --csv control --rate '100 kHz' -o ramp.csv",
        .max_operands = INT_MAX,
        .tables = {options},
    };
    Buffer text = {0};
    common_options_parse(&job.options, tool, argc, argv);
    run_show(&job, chosen, &text);
    file_write(job.options.call.output, &text);

    buffer_free(&text);
    job_close(&job);
    return 0;
}
