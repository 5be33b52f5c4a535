#include "cli/pcap.h"

#include <inttypes.h>

#include "cli/timeline.h"

/* From the pcapng specification. A file may be big-endian, as the cursors are. */
enum {
    BLOCK_SECTION = 0x0A0D0D0A,
    BLOCK_INTERFACE = 1,
    BLOCK_PACKET = 6,
    BYTE_ORDER_MAGIC = 0x1A2B3C4D,
    MAJOR_VERSION = 1,
    LENGTH_UNKNOWN = -1,
    OPTION_END = 0,
    OPTION_COMMENT = 1,
    OPTION_INTERFACE_NAME = 2,
    OPTION_PACKET_FLAGS = 2,
    INBOUND = 1,
    OUTBOUND = 2,
};

/* Wireshark's "upper PDU" link type, in which a packet names its own dissector. */
enum {
    LINK_UPPER_PDU = 252,
    TAG_DISSECTOR = 12,
};

enum {
    ATR_DIRECT = 0x3B,
    ATR_INVERSE = 0x3F,
    COMMENT_SIZE = 192,
    BLOCK_MAX = 1024,
};

struct packet {
    uint32_t interface; /* 0 is the card, and the SAMs follow by role */
    uint64_t time_us;
    uint32_t direction;
    struct tg_span bytes;
    char comment[COMMENT_SIZE];
};

static size_t padding_of(size_t size)
{
    return -size % 4;
}

static void put_option(struct tg_writer *out, uint16_t code, struct tg_span value)
{
    tg_put_u16(out, code);
    tg_put_u16(out, (uint16_t)value.size);
    tg_put_span(out, value);
    tg_put_fill(out, 0, padding_of(value.size));
}

static void write_block(FILE *file, uint32_t type, struct tg_writer *body)
{
    uint8_t bytes[BLOCK_MAX];
    struct tg_writer out = TG_WRITER(bytes);

    put_option(body, OPTION_END, TG_NO_BYTES);
    uint32_t size = (uint32_t)(body->size + 3 * sizeof size);

    tg_put_u32(&out, type);
    tg_put_u32(&out, size);
    tg_put_span(&out, tg_written(body));
    tg_put_u32(&out, size);
    fwrite(bytes, 1, out.size, file);
}

static void write_interface(FILE *file, const char *name)
{
    uint8_t bytes[BLOCK_MAX];
    struct tg_writer body = TG_WRITER(bytes);

    tg_put_u16(&body, LINK_UPPER_PDU);
    tg_put_u16(&body, 0); /* reserved */
    tg_put_u32(&body, 0); /* packets are never cut */
    put_option(&body, OPTION_INTERFACE_NAME, tg_span_of_text(name));
    write_block(file, BLOCK_INTERFACE, &body);
}

void cli_pcap_begin(FILE *out)
{
    uint8_t bytes[BLOCK_MAX];
    struct tg_writer body = TG_WRITER(bytes);
    char name[TG_WORD_SIZE];

    tg_put_u32(&body, BYTE_ORDER_MAGIC);
    tg_put_u16(&body, MAJOR_VERSION);
    tg_put_u16(&body, 0);
    tg_put_i64(&body, LENGTH_UNKNOWN);
    write_block(out, BLOCK_SECTION, &body);
    write_interface(out, "card");
    for (enum tg_role role = 0; role < TG_ROLES; role++) {
        snprintf(name, sizeof name, "%s_sam", tg_role_name(role));
        write_interface(out, name);
    }
}

/* The ISO 7816 dissector takes any answer that starts as an ATR does for one, and garbles it. */
static const char *dissector_of(const struct packet *packet)
{
    struct tg_reader in = tg_reader_of(packet->bytes);
    uint8_t first = tg_get_u8(&in);
    bool like_atr = packet->direction == INBOUND && (first == ATR_DIRECT || first == ATR_INVERSE);

    return like_atr ? "data" : "iso7816";
}

static void write_packet(FILE *file, const struct packet *packet)
{
    uint8_t bytes[BLOCK_MAX], pdu_bytes[BLOCK_MAX], flags[4];
    struct tg_writer body = TG_WRITER(bytes), pdu = TG_WRITER(pdu_bytes);
    struct tg_span dissector = tg_span_of_text(dissector_of(packet));

    /* Unlike an option's, a tag's length counts its padding. */
    tg_put_u16(&pdu, TAG_DISSECTOR);
    tg_put_u16(&pdu, (uint16_t)(dissector.size + padding_of(dissector.size)));
    tg_put_span(&pdu, dissector);
    tg_put_fill(&pdu, 0, padding_of(dissector.size));
    put_option(&pdu, OPTION_END, TG_NO_BYTES);
    tg_put_span(&pdu, packet->bytes);

    tg_put_u32(&body, packet->interface);
    tg_put_i64(&body, (int64_t)packet->time_us);
    tg_put_u32(&body, (uint32_t)pdu.size); /* as kept */
    tg_put_u32(&body, (uint32_t)pdu.size); /* as sent */
    tg_put_span(&body, tg_written(&pdu));
    tg_put_fill(&body, 0, padding_of(pdu.size));
    TG_STORE(flags, packet->direction);
    put_option(&body, OPTION_PACKET_FLAGS, TG_SPAN(flags));
    put_option(&body, OPTION_COMMENT, tg_span_of_text(packet->comment));
    write_block(file, BLOCK_PACKET, &body);
}

static void write_exchange(FILE *file, const struct tg_entry *entry,
                           const struct cli_happening *happening)
{
    const struct tg_traced_exchange *exchange = &happening->exchange;
    uint8_t bytes[TG_ANSWER_MAX + sizeof exchange->answer.sw];
    struct tg_writer answer = TG_WRITER(bytes);
    char sw[TG_SW_TEXT_SIZE];
    struct packet packet = {
        .interface = happening->lane == CLI_LANE_SAM ? 1U + exchange->party : 0,
        .time_us = (uint64_t)entry->at.time.ms * 1000 + happening->start_us,
        .direction = OUTBOUND,
        .bytes = tg_traced_command(exchange),
    };

    snprintf(packet.comment, sizeof packet.comment, "#%" PRId64 " %s > %s%s%s", entry->seq,
             happening->party, happening->name,
             exchange->secrecy & TG_SECRET_COMMAND ? ", redacted" : "",
             exchange->status == TG_OK ? "" : ", no answer");
    write_packet(file, &packet);
    if (exchange->status != TG_OK)
        return;
    tg_put_answer(&answer, &exchange->answer);
    tg_sw_describe(exchange->answer.sw, sw);
    packet.time_us += happening->duration_us;
    packet.direction = INBOUND;
    packet.bytes = tg_written(&answer);
    snprintf(packet.comment, sizeof packet.comment, "#%" PRId64 " %s < %s%s", entry->seq,
             happening->party, sw, exchange->secrecy & TG_SECRET_ANSWER ? ", redacted" : "");
    write_packet(file, &packet);
}

enum tg_status cli_pcap_add(FILE *out, const struct tg_entry *entry, struct tg_span trace,
                            struct tg_error *error)
{
    struct cli_timeline timeline = cli_timeline_of(entry->scheme, trace);
    struct cli_happening happening;

    while (cli_timeline_next(&timeline, &happening))
        if (happening.lane != CLI_LANE_JOURNAL)
            write_exchange(out, entry, &happening);
    return timeline.in.spoiled ? cli_fail_damaged(entry->seq, NULL, error) : TG_OK;
}
