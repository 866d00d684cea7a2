#include "coordinator/report/columns.h"

#include <math.h>

static struct figure styled(double value, enum style style)
{
    struct figure figure = {"-"};
    if (isnan(value))
        return figure;
    switch (style) {
    case PERCENT:
        snprintf(figure.text, sizeof figure.text, "%.1f%%", value * 100);
        return figure;
    case DECIMAL:
        snprintf(figure.text, sizeof figure.text, "%.2f", value);
        return figure;
    case COUNT:
        return long_number(value);
    case SHORT:
        return short_number(value);
    case BYTES:
        if (value <= 0 || value >= 99.5)
            return short_bytes(value);
        snprintf(figure.text, sizeof figure.text, "%.1f B", value);
        return figure;
    default:
        return short_time(value * (style == SECONDS ? 1e6 : 1));
    }
}

struct figure column_figure(const struct column *column, const struct cell *cell)
{
    struct estimate estimate = cell_estimate(cell, column->path);
    struct figure figure = styled(estimate.mean, column->style);
    size_t length = strlen(figure.text);
    if (!column->with_margin || isnan(estimate.margin))
        return figure;
    if (column->style == MICROSECONDS)
        snprintf(figure.text + length, sizeof figure.text - length, " ±%.12s",
                 short_time(estimate.margin).text);
    else
        snprintf(figure.text + length, sizeof figure.text - length, " ±%.2f",
                 estimate.margin * (column->style == PERCENT ? 100 : 1));
    return figure;
}

struct grid headed(const char *first, const struct column *columns)
{
    struct grid grid = {0};
    grid_heading(&grid, first);
    grid.text_columns = grid.rows[0].count;
    for (const struct column *column = columns; column->heading; column++)
        grid_cell(&grid, "%s", column->heading);
    return grid;
}

void add_figures(struct grid *grid, const struct cell *cell, const struct column *columns)
{
    for (const struct column *column = columns; column->heading; column++)
        grid_cell(grid, "%s", column_figure(column, cell).text);
}

struct grid unless_empty(struct grid grid)
{
    if (grid.count == 1)
        grid_release(&grid);
    return grid;
}
