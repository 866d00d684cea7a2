#include "coordinator/report/terminal.h"

#include "coordinator/report/tables.h"

enum { MOST_NODES_UNASKED = 16, MOST_CELLS_UNASKED = 12, WIDEST_MATRIX = 64 };

static void print_table(FILE *out, struct grid grid)
{
    if (grid.count) {
        grid_print(&grid, out);
        fputc('\n', out);
    }
    grid_release(&grid);
}

static void print_members(FILE *out, const struct cell *cell, size_t cells, bool detail)
{
    size_t hosts = json_array_size(json_at(cell->runs[0], "hosts"));
    size_t nodes = json_array_size(json_at(cell->runs[0], "nodes"));
    if (!cell->ok || !(detail || cells == 1 || (hosts > 1 && cells <= MOST_CELLS_UNASKED)))
        return;
    bool by_node = detail || nodes <= MOST_NODES_UNASKED;
    if (hosts == 1 && !by_node)
        return;
    char *title = xformat("%s%s:", cell->label, cell->count > 1 ? ", first seed" : "");
    print_folded(out, 0, title);
    free(title);
    if (hosts > 1 || detail)
        print_table(out, member_table(cell, "hosts"));
    if (by_node)
        print_table(out, member_table(cell, "nodes"));
    if (by_node && nodes <= WIDEST_MATRIX)
        print_table(out, forwarding_table(cell));
}

void print_results(FILE *out, const json_t *results, bool detail)
{
    struct cells cells = cells_of(json_object_get(results, "runs"));
    for (size_t i = 0; i < cells.count; i++)
        print_members(out, &cells.list[i], cells.count, detail);
    if (detail || cells.count <= MOST_CELLS_UNASKED) {
        print_table(out, phase_table(&cells));
        print_table(out, freshness_table(&cells));
        print_table(out, open_loop_table(&cells));
        print_table(out, class_table(&cells));
    }
    if (detail)
        print_table(out, directory_table(&cells));

    json_t *setting = describe_cells(&cells);
    for (size_t i = 0; i < json_array_size(setting); i++)
        print_folded(out, 0, json_string_value(json_array_get(setting, i)));
    json_decref(setting);
    fputc('\n', out);
    print_table(out, comparison_table(&cells));
    print_folded(out, 0, COMPARISON_LEGEND);
    if (cells.list[0].planned > 1)
        print_folded(out, 0, INTERVAL_LEGEND);
    json_t *caveats = caveats_of_cells(&cells);
    for (size_t i = 0; i < json_array_size(caveats); i++) {
        char *note = xformat("Note: %s", json_string_value(json_array_get(caveats, i)));
        print_folded(out, 0, note);
        free(note);
    }
    json_decref(caveats);
    cells_release(&cells);
}
