#include "proxyd/http/store/variants.h"

enum { MEMORY_LIMIT = 32 << 20 }; /* a URL that is forgotten costs one miss for each variant */

void variants_init(struct variants *variants)
{
    *variants = (struct variants){0};
    list_init(&variants->recent);
}

static struct varying *oldest(struct variants *variants)
{
    return CONTAINER_OF(list_pop(&variants->recent), struct varying, link);
}

void variants_release(struct variants *variants)
{
    LIST_EACH (at, &variants->recent)
        free(CONTAINER_OF(at, struct varying, link)->keys);
    keymap_free_all(&variants->by_url);
}

struct varying *variants_find(struct variants *variants, const struct key *url)
{
    struct varying *varying = (struct varying *)keymap_find(&variants->by_url, url);
    if (varying)
        list_move_to_end(&variants->recent, &varying->link);
    return varying;
}

static size_t size_of(const struct varying *varying)
{
    return sizeof *varying + varying->names.length + varying->count * sizeof *varying->keys;
}

void variants_remove(struct variants *variants, struct varying *varying)
{
    keymap_remove(&variants->by_url, &varying->keyed);
    list_remove(&varying->link);
    variants->bytes -= size_of(varying);
    free(varying->keys);
    free(varying);
}

struct varying *variants_add(struct variants *variants, const struct key *url, struct span names,
                             const struct recency *reply)
{
    while (variants->bytes > MEMORY_LIMIT)
        variants_remove(variants, oldest(variants));
    struct varying *varying = xmalloc(sizeof *varying + names.length);
    *varying = (struct varying){{*url}, .since = reply->filed, .latest = *reply};
    varying->names = (struct span){memcpy(varying + 1, names.data, names.length), names.length};
    keymap_add(&variants->by_url, &varying->keyed);
    list_append(&variants->recent, &varying->link);
    variants->bytes += size_of(varying);
    return varying;
}

void variants_list(struct variants *variants, struct varying *varying, const struct key *variant)
{
    size_t at = 0;
    while (at < varying->count && !key_equal(&varying->keys[at], variant))
        at++;
    if (at == LISTED_VARIANTS) {
        at = 0;
    } else if (at == varying->count) {
        varying->keys = xrealloc(varying->keys, ++varying->count * sizeof *variant);
        variants->bytes += sizeof *variant;
    }
    memmove(&varying->keys[at], &varying->keys[at + 1],
            (varying->count - 1 - at) * sizeof *variant);
    varying->keys[varying->count - 1] = *variant;
}

struct key variant_key(const struct key *url, struct span selector)
{
    if (!selector.length)
        return *url;
    struct key key = key_of_prefixed((struct span){url->bytes, sizeof url->bytes}, selector);
    memcpy(key.bytes + sizeof key / 2, url->bytes + sizeof key / 2, sizeof key / 2);
    return key;
}
