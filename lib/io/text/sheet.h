// Rows of numbers under any number of lines of heading, as spreadsheets, oscilloscopes and numpy.savetxt
// write them.
#pragma once

#include "base/core/words.h"
#include "io/text/cells.h"

typedef struct {
    Arena *arena;
    const char *file;
    char **lines;
    int line_count, first_row; // lines count from 0 here
    int first_column, width;   // the cells that the first row fills
    bool is_cut;               // the first row has more than MAX_CELLS
    bool has_gaps;             // an empty cell is read as NaN
    char delimiter;
    Cells *cells; // of the line last split
} Sheet;

// Without rows, first_row is line_count.
Sheet sheet_open(Arena *arena, const char *bytes, size_t size, const char *file);

// For a table whose cells may be empty or hold text. The line with most of these names is its heading.
Sheet sheet_open_with_gaps(Arena *arena, const char *bytes, size_t size, const char *file, Words names);

Where sheet_place(const Sheet *sheet, int line);

// Each fills sheet->cells. A cell that the line lacks is "".
void sheet_split_row(const Sheet *sheet, int line);
void sheet_split_heading(const Sheet *sheet, int line);
const char *sheet_cell(const Sheet *sheet, int column);

typedef struct {
    long rows;
    double **values; // [column asked for][row]
    int *lines;      // of each row
} SheetColumns;

// Reads these columns of all rows. Fails at any cell of theirs that holds no plain number.
SheetColumns sheet_read(const Sheet *sheet, const int *columns, int count);
