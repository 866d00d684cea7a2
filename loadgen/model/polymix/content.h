/* PolyMix-4's objects. All that is true of one follows from its identity, so nothing is stored. */
#ifndef CACHEBED_POLYMIX_CONTENT_H
#define CACHEBED_POLYMIX_CONTENT_H
#include "loadgen/model/distribution.h"
#include "loadgen/model/model.h"

enum content_type { TYPE_IMAGE, TYPE_HTML, TYPE_DOWNLOAD, TYPE_OTHER, TYPE_COUNT };
enum type_setting {
    TYPE_WEIGHT,
    TYPE_SIZE,
    TYPE_CACHEABLE,
    TYPE_CYCLE,
    TYPE_JITTER,
    TYPE_SETTINGS
};

extern const struct setting polymix_types[TYPE_COUNT][TYPE_SETTINGS];
extern const struct setting polymix_images, polymix_expiry;

#define POLYMIX_TYPE_SETTINGS(type) \
    &polymix_types[type][0], &polymix_types[type][1], &polymix_types[type][2], \
        &polymix_types[type][3], &polymix_types[type][4]

struct content {
    struct {
        double weight, cacheable, jitter;
        struct distribution sizes, cycles;
    } types[TYPE_COUNT];
    double total_weight;
    uint64_t seed, servers, most_images;
    bool expiry;
};

struct identity {
    uint64_t world; /* a server, or beyond the servers a client's private objects */
    enum content_type type;
    uint64_t id;
};

struct traits {
    uint64_t size;
    bool cacheable;
    struct random rest; /* for what is seldom needed */
};

void content_init(struct content *content, const struct settings *settings, uint64_t seed,
                  uint64_t servers);
/* The type of an object that a client asks for of its own accord. */
enum content_type content_draw_type(const struct content *content, struct random *random);
struct traits content_traits(const struct content *content, struct identity object);
/* How many images an HTML page embeds. Image j, from 1, has the id 256 * page + j. */
unsigned content_images(const struct content *content, struct identity page);
/* Fills in the URL, size, type, cacheability and expiry of a record that has its time. */
void content_describe(const struct content *content, struct identity object, struct record *record,
                      struct buffer *text);

#endif
