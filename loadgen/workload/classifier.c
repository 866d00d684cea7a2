#include "loadgen/workload/classifier.h"

#include <fnmatch.h>

#include "common/base/url.h"

static struct span type_of(const struct record *record)
{
    if (record->type.length && !span_is(record->type, "-"))
        return record->type;
    struct span rest = record->url, path = span_cut(&rest, '?');
    size_t dot = path.length;
    while (dot && path.data[dot - 1] != '.' && path.data[dot - 1] != '/')
        dot--;
    struct span extension = dot && path.data[dot - 1] == '.' ? span_from(path, dot) : span_of("");
    if (dot == path.length) /* a folder's index page */
        return span_of("text/html");
    static const char *const types[][2] = {
        {"image/", "gif|jpg|jpeg|png|webp|avif|svg|ico|bmp|xbm|tif|tiff"},
        {"text/html", "html|htm|shtml"},
        {"text/", "txt|css|csv|xml"},
        {"application/", "js|json|pdf|ps|zip|gz|tar|z|exe|doc|swf|jar|bin|deb|rpm"},
        {"video/", "mpg|mpeg|mp4|mov|avi|webm"},
        {"audio/", "wav|au|mp3|ogg"}};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        if (span_among(extension, types[i][1]))
            return span_of(types[i][0]);
    return span_of("");
}

static struct span url_of(const struct record *record)
{
    return record->url;
}

static struct span server_of(const struct record *record)
{
    return url_host(record->url);
}

static struct span client_of(const struct record *record)
{
    return record->client;
}

void classifier_init(struct classifier *classifier, const struct settings *settings)
{
    static const struct {
        const char *name;
        struct span (*subject_of)(const struct record *);
    } ways[] = {{"type", type_of}, {"url", url_of}, {"server", server_of}, {"client", client_of}};
    *classifier = (struct classifier){0};
    for (size_t i = 0; i < COUNT_OF(ways); i++)
        if (setting_is(settings, &classes_by, ways[i].name))
            classifier->subject_of = ways[i].subject_of;
    struct service_class classes[CLASS_LIMIT];
    unsigned count = classes_of(settings, classes);
    for (unsigned i = 0; i < count; i++)
        for (struct span word; (word = span_word(&classes[i].patterns)).length;)
            *APPEND(classifier->patterns, classifier->count) =
                (struct pattern){xstrndup(word.data, word.length), (uint8_t)i};
}

void classifier_release(struct classifier *classifier)
{
    for (size_t i = 0; i < classifier->count; i++)
        free(classifier->patterns[i].text);
    free(classifier->patterns);
    buffer_release(&classifier->subject);
}

uint8_t classify(struct classifier *classifier, const struct record *record)
{
    if (!classifier->subject_of)
        return 0;
    buffer_clear(&classifier->subject);
    buffer_add(&classifier->subject, classifier->subject_of(record));
    const char *subject = buffer_text(&classifier->subject);
    int flags = classifier->subject_of == url_of ? 0 : FNM_CASEFOLD;
    size_t i = 0;
    while (i + 1 < classifier->count && fnmatch(classifier->patterns[i].text, subject, flags) != 0)
        i++;
    return classifier->patterns[i].service_class;
}
