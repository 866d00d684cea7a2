#include "common/wire/message.h"

void message_add_to_path(struct message *message, const struct roster *roster, unsigned sender,
                         const char *why, struct buffer *scratch)
{
    buffer_clear(scratch);
    buffer_add(scratch, message->path);
    buffer_format(scratch, why ? "%s(%s) > " : "%s%.0s > ", roster_name(roster, sender).text,
                  why ? why : "");
    message->path = span_first(buffer_span(scratch), PATH_LIMIT);
}

bool message_is_plausible(const struct message *message, const struct roster *roster)
{
    unsigned members = roster_size(roster);
    return message->client >= roster_generator(roster, 0) && message->client < members &&
           message->entry < roster->proxies &&
           (message->server == NOBODY || message->server < members) &&
           (message->resolver == NOBODY || message->resolver < roster->proxies) &&
           message->service_class < CLASS_LIMIT && message->url.length <= URL_LIMIT &&
           message->time >= 0 && message->time < NEVER / 2 &&
           (!(message->flags & FLAG_BODY) || message->size <= PAYLOAD_LIMIT);
}
