#include "common/base/random.h"

#include <math.h>

#include "common/base/bytes.h"

struct random random_stream(uint64_t seed, const char *purpose, uint64_t index)
{
    return (struct random){mix64(mix64(seed + hash_span(span_of(purpose))) + index)};
}

double random_exponential(struct random *random, double mean)
{
    return -mean * log(1 - random_unit(random));
}

double random_normal(struct random *random, double mean, double deviation)
{
    double radius = sqrt(random_exponential(random, 2));
    return mean + deviation * radius * cos(2 * M_PI * random_unit(random));
}

double random_lognormal(struct random *random, double mean, double deviation)
{
    double variance = log(1 + deviation * deviation / (mean * mean));
    return exp(random_normal(random, log(mean) - variance / 2, sqrt(variance)));
}

uint64_t hash_span(struct span text)
{
    uint64_t hash = mix64(text.length + 1);
    const char *at = text.data;
    size_t left = text.length;
    for (; left >= 8; left -= 8)
        hash = mix64(hash ^ take_le(&at, 8));
    uint64_t last = 0;
    if (left && text.length >= 8) { /* one load, where a copy of `left` bytes would stall */
        at -= 8 - left;
        last = take_le(&at, 8) >> 8 * (8 - left);
    } else {
        while (left--)
            last = last << 8 | (uint8_t)at[left];
    }
    return mix64(hash ^ last);
}
