#include "common/settings/shared.h"

#include "common/base/time.h"

const struct setting cluster_nodes = {"cluster.nodes",
                                      SETTING_COUNT,
                                      "5",
                                      .min = 1,
                                      .max = 4096,
                                      .flags = SETTING_LIST,
                                      .help =
                                          "Proxies in the cluster, named node1, node2 and so on."};

const struct setting cluster_transport = {
    "cluster.transport",
    SETTING_CHOICE,
    "link",
    .choices = "link|http|sim",
    .flags = SETTING_LIST,
    .help =
        "How messages travel: link is small frames over real TCP and UDP; http is HTTP/1.1 with "
        "real bodies; sim is one process on virtual time."};

const struct setting load_seed = {"load.seed", SETTING_COUNT, "1",
                                  .help = "The one seed behind every random choice of a run."};

const struct setting load_bodies = {
    "load.bodies", SETTING_SWITCH, "no",
    .help = "Really send, store and check the bodies, of up to 256 MiB each. Otherwise only their "
            "sizes travel. Over HTTP it is always yes."};

const struct setting network_sites = {
    "network.sites",
    SETTING_COUNT,
    .none = "off",
    .min = 1,
    .max = 4096,
    .needs = OWN_PROXIES,
    .help = "Emulated sites. The proxies are dealt to them in equal blocks, and a client is at "
            "the site of its entry proxy."};

const struct setting network_delay = {"network.delay",
                                      SETTING_DURATION,
                                      "0ms",
                                      .max = 10 * SECOND,
                                      .needs = "network.sites",
                                      .help = "One-way delay of each message between two sites."};

const struct setting network_jitter = {
    "network.jitter",
    SETTING_DURATION,
    "0ms",
    .max = 10 * SECOND,
    .needs = "network.sites",
    .help = "Each such delay varies evenly by up to this much, either way."};

const struct setting network_timeout = {
    "network.timeout",
    SETTING_DURATION,
    "5s",
    .min = 100 * MILLISECOND,
    .max = 3600 * SECOND,
    .help = "A peer that is silent for this long counts as down, until it answers again."};

const struct setting proxy_site = {"proxy.site",
                                   SETTING_COUNT,
                                   .none = "auto",
                                   .min = 1,
                                   .max = 4096,
                                   .flags = SETTING_PER_NODE,
                                   .needs = "network.sites",
                                   .help = "The site of a proxy, counted from 1."};

const struct setting origin_site = {
    "origin.site",
    SETTING_COUNT,
    .none = "none",
    .min = 1,
    .max = 4097,
    .needs = "network.sites",
    .help = "The site of the origin; a number beyond network.sites is far from every proxy. With "
            "none, only origin.think delays it."};

const struct setting icp_loss = {"network.icp_loss", SETTING_RATIO, "0%", .flags = SETTING_PER_NODE,
                                 .help = "The share of ICP datagrams that are dropped on the way."};
