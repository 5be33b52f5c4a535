#include "readers/sec1210_slot.h"

#include <byteswap.h>

#include "core/crc.h"
#include "readers/contact.h"

enum {
    SET_PARAMETERS = 0x61,
    POWER_ON = 0x62,
    POWER_OFF = 0x63,
    GET_SLOT_STATUS = 0x65,
    ESCAPE = 0x6B,
    DATA_BLOCK = 0x80,
    SLOT_STATUS = 0x81,
    PARAMETERS = 0x82,
    ESCAPED = 0x83,
};

enum {
    CHIP_ACTIVE = 0x00,
    CHIP_INACTIVE = 0x01,
    CHIP_ABSENT = 0x02,
    COMMAND_FAILED = 0x40,
};

/* bError. A small one is the place of the field at fault. */
enum result {
    DONE = -1,
    UNSUPPORTED = 0x00,
    BAD_SLOT = 0x05,
    BAD_PROTOCOL = 0x07,
    CHIP_MUTE = 0xFE,
};

enum {
    PPS_START = 0xFF
};

static enum result report(struct tg_ccid_slot *slot, const struct tg_ccid_message *message,
                          struct tg_writer *out)
{
    (void)slot, (void)message, (void)out;
    return DONE;
}

/* The driver's only escape asks for the firmware's name, to see that a reader is there. */
static enum result escape(struct tg_ccid_slot *slot, const struct tg_ccid_message *message,
                          struct tg_writer *out)
{
    (void)slot, (void)message;
    tg_put_span(out, tg_span_of_text("tapgate"));
    return DONE;
}

static enum result power_off(struct tg_ccid_slot *slot, const struct tg_ccid_message *message,
                             struct tg_writer *out)
{
    (void)message, (void)out;
    slot->powered = false;
    return DONE;
}

static enum result power_on(struct tg_ccid_slot *slot, const struct tg_ccid_message *message,
                            struct tg_writer *out)
{
    struct tg_error error;

    (void)message;
    slot->powered = slot->chip && tg_contact_reset(slot->chip, out, &error) == TG_OK;
    slot->negotiable = true;
    slot->speaks_t1 = slot->powered && slot->chip->protocol == TG_PROTOCOL_T1;
    tg_t1_start(&slot->t1);
    return slot->powered ? DONE : CHIP_MUTE;
}

static enum result set_parameters(struct tg_ccid_slot *slot, const struct tg_ccid_message *message,
                                  struct tg_writer *out)
{
    if (!slot->powered)
        return CHIP_MUTE;
    if (message->parameters[0] > 1)
        return BAD_PROTOCOL;
    slot->speaks_t1 = message->parameters[0] == 1;
    slot->negotiable = false;
    tg_put_span(out, message->data);
    return DONE;
}

static enum result transfer(struct tg_ccid_slot *slot, const struct tg_ccid_message *message,
                            struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(message->data);
    bool is_pps = slot->negotiable && tg_get_u8(&in) == PPS_START && tg_xor_of(message->data) == 0;
    enum tg_status status = TG_OK;
    struct tg_error error;

    if (!slot->powered)
        return CHIP_MUTE;
    slot->negotiable = false;
    if (is_pps)
        tg_put_span(out, message->data);
    else if (slot->speaks_t1)
        status = tg_t1_answer(&slot->t1, slot->chip, message->data, out, &error);
    else
        status = tg_contact_command(slot->chip, message->data, out, &error);
    return status == TG_OK ? DONE : CHIP_MUTE;
}

static const struct handler {
    uint8_t type;
    uint8_t answer_type;
    enum result (*run)(struct tg_ccid_slot *slot, const struct tg_ccid_message *message,
                       struct tg_writer *out);
} handlers[] = {
    { SET_PARAMETERS, PARAMETERS, set_parameters },
    { POWER_ON, DATA_BLOCK, power_on },
    { POWER_OFF, SLOT_STATUS, power_off },
    { GET_SLOT_STATUS, SLOT_STATUS, report },
    { ESCAPE, ESCAPED, escape },
    { TG_CCID_TRANSFER, DATA_BLOCK, transfer },
};

static const struct handler *handler_of(uint8_t type)
{
    for (size_t i = 0; i < TG_COUNT(handlers); i++)
        if (handlers[i].type == type)
            return &handlers[i];
    return NULL;
}

static uint8_t chip_state(const struct tg_ccid_slot *slot)
{
    if (!slot || !slot->chip)
        return CHIP_ABSENT;
    return slot->powered ? CHIP_ACTIVE : CHIP_INACTIVE;
}

struct tg_ccid_message tg_get_ccid_message(struct tg_reader *in)
{
    struct tg_ccid_message message;

    message.type = tg_get_u8(in);
    message.length = bswap_32(tg_get_u32(in));
    message.slot = tg_get_u8(in);
    message.sequence = tg_get_u8(in);
    tg_get_bytes(in, message.parameters, sizeof message.parameters);
    message.data = tg_get_span(in, message.length);
    return message;
}

void tg_ccid_answer(struct tg_ccid_slot *slot, const struct tg_ccid_message *message,
                    struct tg_writer *out)
{
    const struct handler *handler = handler_of(message->type);
    uint8_t bytes[TG_COMMAND_MAX];
    struct tg_writer data = TG_WRITER(bytes);
    enum result result = slot ? UNSUPPORTED : BAD_SLOT;

    if (slot && handler)
        result = handler->run(slot, message, &data);
    tg_put_u8(out, handler ? handler->answer_type : SLOT_STATUS);
    tg_put_u32(out, bswap_32((uint32_t)data.size));
    tg_put_u8(out, message->slot);
    tg_put_u8(out, message->sequence);
    tg_put_u8(out, (uint8_t)(chip_state(slot) | (result == DONE ? 0 : COMMAND_FAILED)));
    tg_put_u8(out, result == DONE ? 0 : (uint8_t)result);
    tg_put_u8(out, message->type == SET_PARAMETERS && slot && slot->speaks_t1);
    tg_put_span(out, tg_written(&data));
    tg_wipe(bytes, sizeof bytes);
}
