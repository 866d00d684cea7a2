#include "common/settings/classes.h"

#include "common/base/text.h"

static bool read_classes(const char *text, struct service_class *classes, unsigned *count,
                         struct error *error)
{
    *count = 0;
    for (struct span rest = span_of(text); rest.length;) {
        struct span item = span_cut(&rest, ','), patterns = item, name = span_cut(&patterns, ':');
        if (!name.length || !span_trim(patterns).length)
            return FAIL(error, "'%s' is not NAME:PATTERN", text_excerpt(item).text);
        if (*count == CLASS_LIMIT - 1)
            return FAIL(error, "there can be at most %d classes, and the rest", CLASS_LIMIT - 1);
        for (unsigned i = 0; i < *count; i++)
            if (name.length == classes[i].name.length &&
                !memcmp(name.data, classes[i].name.data, name.length))
                return FAIL(error, "the class '%s' is there twice", text_excerpt(name).text);
        if (span_is(name, "other") && (rest.length || !span_is(span_trim(patterns), "*")))
            return FAIL(error, "'other' is the name of the class that takes the rest");
        classes[(*count)++] = (struct service_class){name, span_trim(patterns)};
    }
    if (!*count || !span_is(classes[*count - 1].patterns, "*"))
        classes[(*count)++] = (struct service_class){span_of("other"), span_of("*")};
    return true;
}

static bool check_classes(const char *text, struct error *error)
{
    struct service_class classes[CLASS_LIMIT];
    unsigned count;
    return read_classes(text, classes, &count, error);
}

const struct setting classes_by = {
    "classes.by",
    SETTING_CHOICE,
    .none = "off",
    .choices = "type|url|server|client",
    .flags = SETTING_DEALS,
    .help = "What sorts requests into service classes. Where a trace has no content type, the "
            "URL's extension stands in."};

const struct setting classes_match = {
    "classes.match",
    SETTING_TEXT,
    "image:image*, text:text*, application:application*",
    .needs = "classes.by",
    .check = check_classes,
    .flags = SETTING_DEALS,
    .help = "The classes as NAME:PATTERNS, with shell patterns between blanks. The first match "
            "wins, and a last class, `other`, takes the rest unless the last pattern is `*`."};

const struct setting classes_goal = {
    "classes.goal",
    SETTING_TEXT,
    .none = "off",
    .needs = "classes.by",
    .check = check_proportions,
    .help = "The wanted proportions of the classes' hit ratios, as in 15:4:7:2."};

unsigned classes_of(const struct settings *settings, struct service_class classes[CLASS_LIMIT])
{
    unsigned count = 0;
    struct error checked_before;
    if (setting_text(settings, &classes_by))
        read_classes(setting_text(settings, &classes_match), classes, &count, &checked_before);
    return count;
}

unsigned classes_count(const struct settings *settings)
{
    struct service_class classes[CLASS_LIMIT];
    return classes_of(settings, classes);
}

/* 0 for a bad text. */
static unsigned read_proportions(const char *text, double *shares)
{
    unsigned count = 0;
    double sum = 0;
    struct error error;
    for (struct span rest = span_of(text ? text : ""); rest.length;) {
        if (count == CLASS_LIMIT ||
            !amount_parse(span_cut(&rest, ':'), SETTING_NUMBER, &shares[count], &error) ||
            shares[count] < 1e-6)
            return 0;
        sum += shares[count++];
    }
    for (unsigned i = 0; i < count; i++)
        shares[i] /= sum;
    return count;
}

bool check_proportions(const char *text, struct error *error)
{
    double shares[CLASS_LIMIT];
    return read_proportions(text, shares) ||
           FAIL(error, "'%s' is not numbers above 0 between colons, such as 15:4:7:2",
                text_excerpt(span_of(text)).text);
}

unsigned proportions_of(const struct settings *settings, const struct setting *setting,
                        double shares[CLASS_LIMIT])
{
    return read_proportions(setting_text(settings, setting), shares);
}

bool check_one_a_class(const struct settings *settings, const struct setting *setting,
                       struct error *error)
{
    double shares[CLASS_LIMIT];
    unsigned given = proportions_of(settings, setting, shares), count = classes_count(settings);
    return !given || !count || given == count ||
           FAIL(error, "%s has %u numbers, and classes.match makes %u classes, counting the rest",
                setting->key, given, count);
}

bool class_shortfalls(const double *hit_ratios, const double *goal, unsigned count,
                      double *shortfalls)
{
    double sum = 0;
    for (unsigned i = 0; i < count; i++)
        sum += hit_ratios[i];
    for (unsigned i = 0; sum > 0 && i < count; i++)
        shortfalls[i] = MAX(0, 1 - hit_ratios[i] / sum / goal[i]);
    return sum > 0;
}
