#include "proxyd/scheme/parts/icp_codec.h"

#include "common/wire/message.h"

enum { VERSION = 2, HEADER = 20 };

/* A query has the requester's address before its URL. */
static size_t url_offset(uint8_t opcode)
{
    return HEADER + (opcode == ICP_QUERY ? 4 : 0);
}

static bool known(uint8_t opcode)
{
    return (opcode >= ICP_QUERY && opcode <= ICP_ERR) || opcode == ICP_MISS_NOFETCH ||
           opcode == ICP_DENIED;
}

enum icp_verdict icp_decode(struct span bytes, struct icp_message *message)
{
    if (bytes.length < HEADER || bytes.length > ICP_LIMIT)
        return ICP_IGNORE;
    const char *at = bytes.data;
    *message = (struct icp_message){.opcode = (uint8_t)take_be(&at, 1)};
    if (!known(message->opcode) || take_be(&at, 1) != VERSION || take_be(&at, 2) != bytes.length)
        return ICP_IGNORE;
    message->number = (uint32_t)take_be(&at, 4);
    message->flags = (uint32_t)take_be(&at, 4);
    message->option_data = (uint32_t)take_be(&at, 4);

    size_t offset = url_offset(message->opcode);
    if (bytes.length <= offset || bytes.data[bytes.length - 1] != '\0')
        return ICP_BAD_URL;
    struct span url = {bytes.data + offset, bytes.length - offset - 1};
    if (span_has(url, '\0') || url.length > URL_LIMIT ||
        (!url.length && message->opcode != ICP_ERR))
        return ICP_BAD_URL;
    message->url = url;
    return ICP_VALID;
}

struct span icp_encode(const struct icp_message *message, char out[ICP_LIMIT])
{
    size_t length = url_offset(message->opcode) + message->url.length + 1;
    char *at = out;
    put_be(&at, message->opcode, 1);
    put_be(&at, VERSION, 1);
    put_be(&at, length, 2);
    put_be(&at, message->number, 4);
    put_be(&at, message->flags, 4);
    put_be(&at, message->option_data, 4);
    put_be(&at, 0, message->opcode == ICP_QUERY ? 8 : 4); /* addresses, which nobody reads */
    put_bytes(&at, message->url.data, message->url.length);
    *at = '\0';
    return (struct span){out, length};
}
