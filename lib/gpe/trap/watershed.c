#include "gpe/trap/watershed.h"

#include <stdlib.h>

enum { UNSEEN = -2, NOWHERE = -1 };

typedef struct {
    double level;
    long point;
} Frontier;

typedef struct {
    const Grid *grid;
    const double *values;
    int (*beside[3])[2]; // [storage axis][index][down, up]: the neighbouring index, or NOWHERE
    Frontier *heap;      // the points that the water has reached, lowest first
    long heap_size;
    long *queue;
    Watershed watershed;
} WatershedSearch;

static bool has_edge(const StorageAxis *dim, unsigned periodic) {
    return dim->axis >= 0 && dim->kind != AXIS_KIND_ANGULAR && !(periodic >> dim->axis & 1);
}

// A folded axis has the centre at the low end, and so an edge only at the high one.
static bool is_on_edge(const StorageAxis *dim, unsigned periodic, int index) {
    return has_edge(dim, periodic) &&
           (index == dim_index_in_order(dim, dim->count - 1) || (index == 0 && !dim_is_folded(dim)));
}

int watershed_edge_axis(const Grid *grid, unsigned periodic, long point) {
    for (int s = 0; s < 3; s++)
        if (is_on_edge(&grid->dim[s], periodic, grid_index(grid, s, point)))
            return grid->dim[s].axis;
    return -1;
}

static void link_neighbours(WatershedSearch *search, int s, unsigned periodic) {
    const StorageAxis *dim = &search->grid->dim[s];
    bool wraps = dim->axis >= 0 && !dim_is_folded(dim) && !has_edge(dim, periodic);
    search->beside[s] = arena_new(&search->watershed.arena, dim->count, sizeof *search->beside[s]);

    for (int place = 0; place < dim->count; place++)
        for (int up = 0; up < 2; up++) {
            int next = place + 2 * up - 1;
            bool exists = wraps || (next >= 0 && next < dim->count);
            search->beside[s][dim_index_in_order(dim, place)][up] =
                exists ? dim_index_in_order(dim, (next + dim->count) % dim->count) : NOWHERE;
        }
}

static void heap_push(WatershedSearch *search, long point) {
    Frontier added = {search->values[point], point};
    long at = search->heap_size++;
    for (; at > 0 && search->heap[(at - 1) / 2].level > added.level; at = (at - 1) / 2)
        search->heap[at] = search->heap[(at - 1) / 2];
    search->heap[at] = added;
    search->watershed.basin_of[point] = NO_BASIN;
}

static long heap_pop(WatershedSearch *search) {
    long lowest = search->heap[0].point, at = 0;
    Frontier last = search->heap[--search->heap_size];
    for (long child = 1; child < search->heap_size; at = child, child = 2 * at + 1) {
        child += child + 1 < search->heap_size && search->heap[child + 1].level < search->heap[child].level;
        if (search->heap[child].level >= last.level)
            break;
        search->heap[at] = search->heap[child];
    }
    search->heap[at] = last;
    return lowest;
}

// Lists the neighbours that the water has not reached, and returns their number.
static int unseen_neighbours(const WatershedSearch *search, long point, long found[6]) {
    int count = 0;
    for (int s = 0; s < 3; s++)
        for (int up = 0, index = grid_index(search->grid, s, point); up < 2; up++) {
            int other = search->beside[s][index][up];
            long neighbour = point + (other - index) * grid_stride(search->grid, s);
            if (other != NOWHERE && search->watershed.basin_of[neighbour] == UNSEEN)
                found[count++] = neighbour;
        }
    return count;
}

// The water has come over a saddle point, and fills all that lies lower behind it.
static void fill_basin(WatershedSearch *search, long saddle, long first) {
    Basin basin = {search->values[first], search->values[saddle], first, saddle};
    long queued = 0, neighbours[6];
    search->queue[queued++] = first;
    search->watershed.basin_of[first] = search->watershed.count;

    while (queued > 0) {
        long point = search->queue[--queued];
        if (search->values[point] < basin.floor) {
            basin.floor = search->values[point];
            basin.lowest = point;
        }
        for (int n = 0, count = unseen_neighbours(search, point, neighbours); n < count; n++)
            if (search->watershed.basin_of[neighbours[n]] != UNSEEN) {
                continue; // on an axis of two points, both neighbours are one
            } else if (search->values[neighbours[n]] < basin.escape_energy) {
                search->watershed.basin_of[neighbours[n]] = search->watershed.count;
                search->queue[queued++] = neighbours[n];
            } else {
                heap_push(search, neighbours[n]);
            }
    }

    const Basin *deepest =
        search->watershed.deepest == NO_BASIN ? NULL : &search->watershed.basins[search->watershed.deepest];
    if (!deepest || basin.escape_energy - basin.floor > deepest->escape_energy - deepest->floor)
        search->watershed.deepest = search->watershed.count;
    *ARENA_PUSH(&search->watershed.arena, search->watershed.basins, search->watershed.count) = basin;
}

Watershed watershed_of(const Grid *grid, unsigned periodic, const double *values) {
    WatershedSearch search = {grid, values, .heap = NEW(Frontier, grid->size), .queue = NEW(long, grid->size),
                              .watershed = {.deepest = NO_BASIN}};
    search.watershed.basin_of = ARENA_NEW(&search.watershed.arena, int, grid->size);
    for (int s = 0; s < 3; s++)
        link_neighbours(&search, s, periodic);

    for (long point = 0; point < grid->size; point++)
        if (watershed_edge_axis(grid, periodic, point) >= 0)
            heap_push(&search, point);
        else
            search.watershed.basin_of[point] = UNSEEN;

    while (search.heap_size > 0) {
        long frontier = heap_pop(&search), neighbours[6];
        for (int n = 0, count = unseen_neighbours(&search, frontier, neighbours); n < count; n++)
            if (search.watershed.basin_of[neighbours[n]] != UNSEEN)
                continue; // filled from an earlier neighbour
            else if (values[neighbours[n]] < values[frontier])
                fill_basin(&search, frontier, neighbours[n]);
            else
                heap_push(&search, neighbours[n]);
    }

    free(search.queue);
    free(search.heap);
    return search.watershed;
}
