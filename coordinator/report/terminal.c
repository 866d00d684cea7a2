#include "coordinator/report/terminal.h"

#include "coordinator/report/host_tables.h"
#include "coordinator/report/network_tables.h"
#include "coordinator/report/tables.h"

enum { MOST_NODES_UNASKED = 16, MOST_CELLS_UNASKED = 12, WIDEST_MATRIX = 64, LINE_WIDTH = 116 };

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
    char *title = xformat("%s%s:", cell->label, cell->count > 1 ? ", means over the seeds" : "");
    print_folded(out, 0, title);
    free(title);
    if (hosts > 1 || detail)
        print_table(out, member_table(cell, "hosts"));
    if (by_node)
        print_table(out, member_table(cell, "nodes"));
    if (by_node && nodes <= WIDEST_MATRIX)
        print_table(out, forwarding_table(cell));
}

/* As many cells side by side as fit a line, then the next. */
static void print_by_host(FILE *out, const struct cells *cells, const struct column *measure)
{
    enum { NAME_WIDTH = 20, FIGURE_WIDTH = 16 };
    for (struct cells some = {cells->list}; some.list < cells->list + cells->count;
         some.list += some.count) {
        size_t width = NAME_WIDTH;
        for (some.count = 0; some.list + some.count < cells->list + cells->count; some.count++) {
            width += 2 + MAX(strlen(some.list[some.count].label),
                             some.list->count > 1 ? FIGURE_WIDTH : FIGURE_WIDTH / 2);
            if (some.count && width > LINE_WIDTH)
                break;
        }
        print_table(out, hosts_by_schemes(&some, measure));
    }
}

static void print_hosts(FILE *out, const struct cells *cells, bool detail)
{
    struct cells spread = cells_on_hosts(cells);
    bool shown = spread.count && (detail || spread.count <= MOST_CELLS_UNASKED);
    for (const struct column *measure = host_measures; shown && measure->heading; measure++)
        print_by_host(out, &spread, measure);
    if (spread.count || detail)
        print_table(out, machine_table(cells));
    if (spread.count) {
        print_folded(out, 0,
                     shown ? HOSTS_LEGEND
                           : "--detail, the report and host_summary.csv compare the hosts.");
        fputc('\n', out);
    }
    free(spread.list);
}

/* `sentences` is consumed. */
static void print_sentences(FILE *out, const char *prefix, json_t *sentences)
{
    for (size_t i = 0; i < json_array_size(sentences); i++) {
        char *line = xformat("%s%s", prefix, json_string_value(json_array_get(sentences, i)));
        print_folded(out, 0, line);
        free(line);
    }
    json_decref(sentences);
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
        print_table(out, script_table(&cells));
    }
    if (detail)
        print_table(out, write_table(&cells));
    if (detail)
        print_table(out, directory_table(&cells));
    print_hosts(out, &cells, detail);
    struct grid network = network_table(&cells);
    if (network.count) {
        grid_print(&network, out);
        print_folded(out, 0, NETWORK_LEGEND);
        fputc('\n', out);
    }
    grid_release(&network);

    print_sentences(out, "", describe_cells(&cells));
    fputc('\n', out);
    print_table(out, comparison_table(&cells));
    print_folded(out, 0, COMPARISON_LEGEND);
    if (cells.list[0].planned > 1)
        print_folded(out, 0, INTERVAL_LEGEND);
    print_sentences(out, "Note: ", caveats_of_cells(&cells));
    print_sentences(out, "Warning: ", host_warnings(&cells));
    cells_release(&cells);
}
