/* Finds a file's wrappers and its format from its start. */
#ifndef CACHEBED_DETECT_H
#define CACHEBED_DETECT_H
#include "loadgen/trace/scan.h"

enum detection {
    DETECTED,
    DETECTED_BADLY, /* the scan is ready, but most of the head is unreadable */
    NOT_DETECTED,   /* nothing fits */
    DETECTION_FAILED,
};

/* Starts a scan whose lines are open, and whose parser has its settings. The last two results
 * fill the parser's error. */
enum detection detect(struct scan *scan);

#endif
