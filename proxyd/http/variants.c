#include "proxyd/http/variants.h"

#include "proxyd/http/entity.h"

enum { MEMORY_LIMIT = 32 << 20 }; /* a URL that is forgotten costs one miss for each variant */

struct varying {
    struct keyed keyed;
    struct list link;
    int64_t since;
    size_t length;
    char names[];
};

void variants_init(struct variants *variants)
{
    *variants = (struct variants){0};
    list_init(&variants->recent);
}

void variants_release(struct variants *variants)
{
    keymap_free_all(&variants->by_url);
    buffer_release(&variants->scratch);
}

struct variant variants_choose(struct variants *variants, const struct key *url,
                               const struct head *request)
{
    struct varying *varying = (struct varying *)keymap_find(&variants->by_url, url);
    if (!varying)
        return (struct variant){*url, 0};
    list_move_to_end(&variants->recent, &varying->link);
    struct buffer *values = &variants->scratch;
    buffer_clear(values);
    for (struct span rest = {varying->names, varying->length}; rest.length;) {
        struct span name = span_cut(&rest, ',');
        for (size_t i = 0; (i = head_search(request, name, i)) < request->count; i++) {
            buffer_add_char(values, '\r'); /* an empty field is not an absent one */
            buffer_add(values, head_field(request, i).value);
        }
        buffer_add_char(values, '\n');
    }
    return (struct variant){
        key_of_prefixed((struct span){url->bytes, sizeof url->bytes}, buffer_span(values)),
        varying->since};
}

static void discard(struct variants *variants, struct varying *varying)
{
    keymap_remove(&variants->by_url, &varying->keyed);
    list_remove(&varying->link);
    variants->bytes -= sizeof *varying + varying->length;
    free(varying);
}

void variants_forget(struct variants *variants, const struct key *url)
{
    struct varying *varying = (struct varying *)keymap_find(&variants->by_url, url);
    if (varying)
        discard(variants, varying);
}

void variants_learn(struct variants *variants, const struct key *url, const struct head *reply,
                    int64_t received)
{
    buffer_clear(&variants->scratch);
    list_add_elements(&variants->scratch, reply, "Vary");
    struct span names = buffer_span(&variants->scratch);
    struct varying *varying = (struct varying *)keymap_find(&variants->by_url, url);
    if (varying && span_same((struct span){varying->names, varying->length}, names))
        return;
    variants_forget(variants, url);
    if (!names.length)
        return;
    while (variants->bytes > MEMORY_LIMIT)
        discard(variants, CONTAINER_OF(list_pop(&variants->recent), struct varying, link));
    varying = xmalloc(sizeof *varying + names.length);
    *varying = (struct varying){{*url}, .since = received, .length = names.length};
    memcpy(varying->names, names.data, names.length);
    keymap_add(&variants->by_url, &varying->keyed);
    list_append(&variants->recent, &varying->link);
    variants->bytes += sizeof *varying + names.length;
}
