#include "proxyd/node/audit.h"

#include "proxyd/node/job.h"

static void send_probe(struct core *core, unsigned to, struct message *message)
{
    core->node.counters.probes++;
    core->transport.send(core->transport.context, to, message);
}

void node_audit_miss(struct node *node, struct job *job)
{
    if (!inside(job)->probed)
        inside(job)->probed = xcalloc(node->roster.proxies, sizeof *inside(job)->probed);
    inside(job)->probes_out = 0;
    inside(job)->peer_had_it = false;
    for (unsigned peer = 0; peer < node->roster.proxies; peer++) {
        if (!node_is_peer(node, peer))
            continue;
        struct message probe = job->request;
        probe.type = MESSAGE_PROBE;
        probe.tag = inside(job)->tag;
        probe.url = probe.path = (struct span){0};
        inside(job)->probed[peer] = true;
        inside(job)->probes_out++;
        send_probe(core_of(node), peer, &probe);
    }
    if (!inside(job)->probes_out)
        node_forward(node, job, node->origin, "miss");
}

void audit_on_probe(struct core *core, unsigned from, const struct message *probe)
{
    struct message answer = message_reply_to(probe, core->node.self);
    if (!node_holds(&core->node, &probe->key, probe->time))
        answer.flags |= FLAG_ABSENT;
    send_probe(core, from, &answer);
}

void audit_settle(struct core *core, struct job *job, unsigned peer, bool has_it)
{
    if (!inside(job)->probes_out || peer >= core->node.roster.proxies || !inside(job)->probed[peer])
        return;
    inside(job)->probed[peer] = false;
    inside(job)->peer_had_it |= has_it;
    if (--inside(job)->probes_out)
        return;
    core->node.counters.false_misses += inside(job)->peer_had_it;
    if (inside(job)->peer_had_it) /* so that the client counts the false miss too */
        job->request.flags |= FLAG_FALSE_MISS;
    node_forward(&core->node, job, core->node.origin,
                 inside(job)->peer_had_it ? "false miss" : "miss");
}

void audit_on_answer(struct core *core, unsigned from, const struct message *answer)
{
    struct job *job = job_of(core, answer);
    if (job)
        audit_settle(core, job, from, !(answer->flags & FLAG_ABSENT));
    else
        core->node.counters.dropped++;
}
