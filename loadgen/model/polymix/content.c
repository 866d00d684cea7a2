#include "loadgen/model/polymix/content.h"

#include <math.h>

#define TYPE(name, weight, size, cacheable, cycle, jitter) \
    { \
        {"polymix." name "_weight", SETTING_NUMBER, weight, \
         .help = "How often this type is asked for directly, against the other types."}, \
            {"polymix." name "_size", SETTING_TEXT, size, .check = check_sizes, \
             .help = "Its sizes, written as for zipf.size."}, \
            {"polymix." name "_cacheable", SETTING_RATIO, cacheable, \
             .help = "The share of its objects that may be stored."}, \
            {"polymix." name "_cycle", \
             SETTING_TEXT, \
             cycle, \
             .check = check_durations, \
             .needs = "polymix.expiry=yes", \
             .help = "The time between an object's changes."}, \
            {"polymix." name "_jitter", SETTING_RATIO, jitter, .needs = "polymix.expiry=yes", \
             .help = "The part of a cycle within which each change strays."}, \
    }

const struct setting polymix_types[TYPE_COUNT][TYPE_SETTINGS] = {
    TYPE("image", "0", "exp(4.5KiB)", "80%", "lognormal(30d 7d)", "50%"),
    TYPE("html", "15", "exp(8.5KiB)", "90%", "lognormal(7d 1d)", "33%"),
    TYPE("download", "0.5", "lognormal(300KiB 300KiB)", "95%", "lognormal(182.5d 30d)", "33%"),
    TYPE("other", "19.5", "lognormal(25KiB 10KiB)", "72%", "uniform(1d 365d)", "50%"),
};

const struct setting polymix_images = {
    "polymix.images", SETTING_COUNT, "13", .max = 255,
    .help = "Most images in an HTML page. Few are likelier than many: 13 gives a mean of 4.45."};

const struct setting polymix_expiry = {"polymix.expiry", SETTING_SWITCH, "yes",
                                       .help = "Whether a copy expires when its object changes."};

enum { TAG_SIZE = 68 };

static const struct {
    const char *folder, *mime, *extensions[5];
} kinds[TYPE_COUNT] = {
    {"/image/", "image/gif", {".gif", ".gif", ".jpeg", ".jpeg", ".png"}},
    {"/html/", "text/html", {".html", ".html", ".html", ".htm", ".htm"}},
    {"/download/", "application/octet-stream", {".exe", ".exe", ".zip", ".zip", ".gz"}},
    {"/other/", "other/other", {"", "", "", "", ""}},
};

void content_init(struct content *content, const struct settings *settings, uint64_t seed,
                  uint64_t servers)
{
    *content = (struct content){.seed = seed,
                                .servers = servers,
                                .most_images = setting_count(settings, &polymix_images),
                                .expiry = setting_on(settings, &polymix_expiry)};
    for (enum content_type type = 0; type < TYPE_COUNT; type++) {
        const struct setting *own = polymix_types[type];
        content->types[type].weight = setting_number(settings, &own[TYPE_WEIGHT]);
        content->types[type].sizes = sizes_of(settings, &own[TYPE_SIZE]);
        content->types[type].cacheable = setting_number(settings, &own[TYPE_CACHEABLE]);
        content->types[type].cycles = durations_of(settings, &own[TYPE_CYCLE]);
        content->types[type].jitter = setting_number(settings, &own[TYPE_JITTER]);
        content->total_weight += content->types[type].weight;
    }
}

enum content_type content_draw_type(const struct content *content, struct random *random)
{
    double point = random_unit(random) * content->total_weight;
    enum content_type type = 0;
    while (type < TYPE_OTHER && (point -= content->types[type].weight) >= 0)
        type++;
    return type;
}

struct traits content_traits(const struct content *content, struct identity object)
{
    struct traits traits = {
        .rest = {
            mix64(mix64(content->seed + object.world * TYPE_COUNT + object.type) + object.id)}};
    traits.cacheable = random_unit(&traits.rest) < content->types[object.type].cacheable;
    traits.size = distribution_size(&content->types[object.type].sizes, &traits.rest);
    return traits;
}

unsigned content_images(const struct content *content, struct identity page)
{
    if (!content->most_images)
        return 0;
    struct traits traits = content_traits(content, page);
    struct random random = {mix64(traits.rest.state)};
    unsigned planned = (unsigned)pow((double)content->most_images + 1, random_unit(&random));
    /* The tags are spread over the page, and those that do not fit are left out. */
    unsigned fitted = 0;
    for (uint64_t end = 0; fitted < planned; fitted++) {
        end = MAX(end, (fitted + 1) * traits.size / (planned + 1)) + TAG_SIZE;
        if (end > traits.size)
            break;
    }
    return fitted;
}

/* Change k of an object is at birth + (k + jitter * (U - 1/2)) cycles, with U fixed by k. */
static int64_t next_change(const struct content *content, enum content_type type,
                           struct random random, int64_t now)
{
    double cycle = fmax(distribution_draw(&content->types[type].cycles, &random), MILLISECOND);
    double birth = random_unit(&random) * cycle, change = 0;
    for (int64_t k = (int64_t)floor(((double)now - birth) / cycle); change <= (double)now; k++) {
        struct random stray = {mix64(random.state + (uint64_t)k)};
        change =
            birth + ((double)k + content->types[type].jitter * (random_unit(&stray) - 0.5)) * cycle;
    }
    return (int64_t)ceil(fmin(change, 0x1p57) / MILLISECOND) * MILLISECOND;
}

void content_describe(const struct content *content, struct identity object, struct record *record,
                      struct buffer *text)
{
    struct traits traits = content_traits(content, object);
    uint64_t page = object.type == TYPE_IMAGE ? object.id / 256 : object.id;
    bool private = object.world >= content->servers;
    add_number(text, "http://s",
               private ? mix64(object.world << 32 ^ page) % content->servers : object.world);
    buffer_add(text, span_of(".test"));
    if (private)
        add_number(text, "/client", object.world - content->servers);
    add_number(text, kinds[object.type].folder, object.id);
    buffer_add(text, span_of(kinds[object.type].extensions[random_below(&traits.rest, 5)]));
    record->type = span_of(kinds[object.type].mime);
    record->size = traits.size;
    if (!traits.cacheable)
        record->flags |= FLAG_UNCACHEABLE;
    else if (content->expiry)
        record->expires = next_change(content, object.type, traits.rest, record->time);
}
