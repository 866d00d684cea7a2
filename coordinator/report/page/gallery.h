/* The charts of a report: which there are, and what goes into each. */
#ifndef CACHEBED_GALLERY_H
#define CACHEBED_GALLERY_H
#include "coordinator/report/cells.h"
#include "coordinator/report/page/chart.h"

/* All zeros is empty. */
struct gallery {
    struct chart *charts;
    size_t count;
};

/* `x_label` may be NULL. The pointer lasts until the next chart is added. */
struct chart *gallery_add(struct gallery *gallery, enum chart_kind kind, const char *x_label,
                          const char *y_label, const char *title, ...) PRINTF_LIKE(5, 6);
/* Drops the last chart if it has nothing to show. */
void gallery_prune(struct gallery *gallery);
void gallery_release(struct gallery *gallery);
/* The scheme's own style; but where all cells have one scheme, `variant` tells them apart. */
unsigned style_of(const struct cells *cells, const struct cell *cell, size_t variant,
                  size_t variants);

/* Each adds its charts for some cells that ended well. */
void add_overview_charts(struct gallery *gallery, const struct cells *cells);
void add_timeline_charts(struct gallery *gallery, const struct cells *cells);
void add_distribution_charts(struct gallery *gallery, const struct cells *cells);
void add_member_charts(struct gallery *gallery, const struct cells *cells, const struct cell *cell);
void add_host_charts(struct gallery *gallery, const struct cells *cells);
void add_cpu_chart(struct gallery *gallery, const struct cell *cell);
void add_forwarding_chart(struct gallery *gallery, const struct cell *cell, bool by_host);
void add_sweep_charts(struct gallery *gallery, const struct cells *cells);

#endif
