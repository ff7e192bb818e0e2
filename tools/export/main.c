#include "base/core/file.h"
#include "export.h"

int main(int argc, char **argv) {
    Job job = {0};
    ExportOptions chosen = {.format = "csv", .bits = -1};
    const Option options[] = {
        {"--channel", "'NAME = EXPRESSION'", "what the instrument puts out, as a function of one control",
         .text = &chosen.channel},
        {"--rate", "RATE", "its samples per second, such as '250 kHz'", .text = &chosen.rate},
        {"--format", "FORMAT", "csv, cicero, labscript, keysight or rigol; otherwise csv",
         .text = &chosen.format},
        {"--range", "LOW,HIGH", "the output's limits; a value outside them is an error",
         .text = &chosen.range},
        {"--bits", "N", "round to LOW + k (HIGH - LOW)/2^N", .integer = &chosen.bits},
        {"--replay", "FILE", "also store the trajectory under the file as it will be played",
         .text = &chosen.replay},
        {0},
    };
    const Tool tool = {
        .name = "bec-export",
        .summary = "write a control as the file that an instrument plays",
        .description =
            "Each sample is the channel's value in the middle of its interval, and a last one gives the "
            "final value. "
            "Prints the infidelity of the file as it will be played, beside that of the ideal control.",
        .example = "bec-export control.h5 --channel 'volts = 2.5*a' --rate '100 kHz' --bits 16 "
                   "--range=-10,10 -o ramp.csv",
        .tables = {options},
    };
    Buffer text = {0};
    common_options_parse(&job.options, tool, argc, argv);
    run_export(&job, chosen, &text);
    file_write(job.options.call.output, &text);

    buffer_free(&text);
    job_close(&job);
    return 0;
}
