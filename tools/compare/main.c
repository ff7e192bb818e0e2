#include "core/claims.h"
#include "core/file.h"
#include "report/compare.h"

#include <limits.h>

int main(int argc, char **argv) {
    double tolerance = 1e-9;
    bool absolute = false;
    const Option options[] = {
        {"--tolerance", "SIZE", "the largest difference that counts as equal; otherwise 1e-9",
         .number = &tolerance},
        {"--absolute", NULL, "do not divide each difference by its dataset's largest value",
         .flag = &absolute},
        {0},
    };
    const Tool tool = {
        "bec-compare",
        "A B [PATH...]",
        "the difference between two results",
        "Prints the largest difference in each dataset, or in those under the PATHs. The exit status is "
        "1 if one exceeds the tolerance, or is in one file only.",
        "bec-compare a.h5 b.h5 /control --tolerance 1e-6",
        INT_MAX,
        {options}};
    Call call;
    options_parse(&tool, argc, argv, &call);
    if (call.operands.count < 2)
        fail_input("give two results to compare; see --help");

    claim_output(call.output, OUTPUT_TEXT, "-o");
    Document a = {0}, b = {0};
    document_open_result(&a, call.operands.items[0]);
    document_open_result(&b, call.operands.items[1]);

    Buffer text = {0};
    double worst =
        compare_results(&text, &a, &b, (Words){call.operands.items + 2, call.operands.count - 2}, absolute);
    buffer_print(&text, "largest %s difference %.3e: %s the tolerance of %g\n",
                 absolute ? "absolute" : "relative", worst, worst <= tolerance ? "within" : "outside",
                 tolerance);
    if (!messages_quiet() || call.output)
        file_write(call.output, &text);

    buffer_free(&text);
    document_free(&b);
    document_free(&a);
    arena_free(&call.arena);
    return worst <= tolerance ? 0 : STATUS_FAILED;
}
