/* Pieces of the report's page. Whatever they are given stays text. */
#ifndef CACHEBED_HTML_H
#define CACHEBED_HTML_H
#include "coordinator/system/grid.h"

/* From the doctype to the start of the body. */
void html_begin(struct buffer *page, const char *title);
void html_end(struct buffer *page);
/* `tag` may have attributes, as in "p class=note". */
void html_element(struct buffer *page, const char *tag, const char *text);
/* Releases the grid. An empty one adds nothing, not even its caption, which may be NULL. */
void html_table(struct buffer *page, const char *caption, struct grid grid);
/* The image is embedded. `name` is that of the chart's files in charts/. `note` may be NULL. */
void html_figure(struct buffer *page, const char *title, const char *name, const char *note,
                 struct span svg);

#endif
