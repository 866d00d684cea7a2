/* Seeded random numbers (SplitMix64) and a quick hash. Both are the same on every host. */
#ifndef CACHEBED_RANDOM_H
#define CACHEBED_RANDOM_H
#include "common/base/span.h"

struct random {
    uint64_t state;
};

static inline uint64_t mix64(uint64_t x)
{
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
}

static inline uint64_t random_next(struct random *random)
{
    return mix64(random->state += 0x9e3779b97f4a7c15);
}

/* In [0, 1). */
static inline double random_unit(struct random *random)
{
    return (double)(random_next(random) >> 11) * 0x1p-53;
}

/* In [0, bound). The bias is below bound / 2^64. */
static inline uint64_t random_below(struct random *random, uint64_t bound)
{
    return random_next(random) % bound;
}

/* A stream of its own for each purpose and index, so that one draw more here moves none there. */
struct random random_stream(uint64_t seed, const char *purpose, uint64_t index);
double random_exponential(struct random *random, double mean);
double random_normal(struct random *random, double mean, double deviation);
/* `mean` and `deviation` are those of the result, not of its logarithm. */
double random_lognormal(struct random *random, double mean, double deviation);

/* For sampling and telling texts apart; not proof against chosen input. */
uint64_t hash_span(struct span text);

#endif
