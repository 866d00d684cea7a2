#include "coordinator/report/network_tables.h"

#include "coordinator/report/columns.h"

struct grid network_table(const struct cells *cells)
{
    static const struct column columns[] = {
        {"load", "total/busiest_link/utilisation", PERCENT},
        {"its bytes", "total/busiest_link/bytes", BYTES},
        {"crossings", "total/link_crossings_mean", DECIMAL, true},
        {"link bytes", "total/link_bytes_per_request", BYTES},
        {"mean latency", "total/latency_us/mean", MICROSECONDS},
        {"no cache", "total/no_cache_latency_us", MICROSECONDS},
        {"ratio", "total/latency_ratio", DECIMAL, true},
        {0}};
    struct grid grid = headed("scheme|busiest link", columns);
    for (const struct cell *cell = cells->list; cell < cells->list + cells->count; cell++) {
        const json_t *busiest = json_at(cell->runs[0], "total/busiest_link");
        if (!cell->ok || !json_is_object(busiest))
            continue;
        bool same = true;
        for (size_t i = 1; i < cell->count; i++) {
            const json_t *other = json_at(cell->runs[i], "total/busiest_link");
            same &= json_equal(json_at(other, "a"), json_at(busiest, "a")) &&
                    json_equal(json_at(other, "b"), json_at(busiest, "b"));
        }
        grid_row(&grid);
        grid_cell(&grid, "%s", cell->label);
        grid_cell(&grid, same ? "%s - %s" : "varies by seed%.0s%.0s", field_text(busiest, "a"),
                  field_text(busiest, "b"));
        add_figures(&grid, cell, columns);
    }
    return unless_empty(grid);
}
