/* The settings that more than one program reads. */
#ifndef CACHEBED_SHARED_SETTINGS_H
#define CACHEBED_SHARED_SETTINGS_H
#include "common/settings/settings.h"

extern const struct setting cluster_nodes, cluster_transport, load_seed, load_bodies;
extern const struct setting network_sites, network_delay, network_jitter, network_timeout;
extern const struct setting proxy_site, origin_site, icp_loss;

/* For `needs`. */
#define OWN_PROXIES "cluster.scheme!=outside"
#define REAL_SOCKETS "cluster.transport=link|http"

#endif
