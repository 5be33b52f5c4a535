#include "core/scheme/cipurse_channel.h"

#include "core/crypto.h"
#include "core/padding.h"

enum {
    HEADER_SIZE = 4,
    SW_SIZE = 2,
    COMMAND_SHIFT = 6,
    ANSWER_SHIFT = 2,
    MODE_MASK = 0x03,
    TEXT_MAX = TG_ANSWER_MAX + CIPURSE_BLOCK,
    COMMAND_CRYPTOGRAM_MAX = TG_DATA_MAX / CIPURSE_BLOCK * CIPURSE_BLOCK,
};

uint8_t cipurse_smi(enum cipurse_mode command, enum cipurse_mode answer, bool has_le)
{
    return (uint8_t)(command << COMMAND_SHIFT | answer << ANSWER_SHIFT | has_le);
}

enum cipurse_mode cipurse_command_mode(uint8_t smi)
{
    return (enum cipurse_mode)(smi >> COMMAND_SHIFT);
}

enum cipurse_mode cipurse_answer_mode(uint8_t smi)
{
    return (enum cipurse_mode)(smi >> ANSWER_SHIFT & MODE_MASK);
}

static size_t le_size(uint8_t smi)
{
    return smi & CIPURSE_SMI_LE;
}

bool cipurse_smi_is_valid(uint8_t smi)
{
    enum cipurse_mode command = cipurse_command_mode(smi), answer = cipurse_answer_mode(smi);

    return command <= CIPURSE_SM_ENC && answer <= CIPURSE_SM_ENC &&
           smi == cipurse_smi(command, answer, le_size(smi));
}

static size_t mac_size(enum cipurse_mode mode)
{
    return mode == CIPURSE_SM_MAC ? CIPURSE_MAC_SIZE : 0;
}

size_t cipurse_command_room(uint8_t smi)
{
    if (cipurse_command_mode(smi) == CIPURSE_SM_ENC)
        return COMMAND_CRYPTOGRAM_MAX - HEADER_SIZE - CIPURSE_MIC_SIZE - 1;
    return TG_DATA_MAX - sizeof smi - le_size(smi) - mac_size(cipurse_command_mode(smi));
}

size_t cipurse_answer_room(uint8_t smi)
{
    if (cipurse_answer_mode(smi) == CIPURSE_SM_ENC)
        return TG_ANSWER_MAX - CIPURSE_MIC_SIZE - SW_SIZE - 1;
    return TG_ANSWER_MAX - mac_size(cipurse_answer_mode(smi));
}

static size_t padded_size(size_t size)
{
    return (size / CIPURSE_BLOCK + 1) * CIPURSE_BLOCK;
}

static uint16_t admit(const struct cipurse_channel *channel, uint8_t smi)
{
    if (!channel->open)
        return TG_SW_CONDITIONS;
    return cipurse_smi_is_valid(smi) ? TG_SW_OK : TG_SW_MAC_WRONG;
}

static uint16_t conclude(struct cipurse_channel *channel, uint16_t sw)
{
    if (sw != TG_SW_OK)
        cipurse_channel_close(channel);
    return sw;
}

/* What a frame protects, and what its cryptogram holds around the data and the MIC. */
struct message {
    enum cipurse_mode mode;
    struct tg_span covered, before, data, after;
};

static uint16_t put_mac(struct cipurse_channel *channel, enum cipurse_mode mode,
                        struct tg_span blocks, struct tg_writer *out)
{
    uint8_t mac[CIPURSE_MAC_SIZE];

    if (channel->after_enc &&
        tg_secret_equal(tg_span_of(blocks.data, CIPURSE_BLOCK), TG_SPAN(channel->last_clear)))
        return CIPURSE_SW_KEY_EXPOSED;
    cipurse_chain_mac(channel, blocks, mac);
    tg_put_bytes(out, mac, mac_size(mode));
    tg_wipe(mac, sizeof mac);
    return TG_SW_OK;
}

static uint16_t put_elements(struct cipurse_channel *channel, const struct message *message,
                             struct tg_writer *out)
{
    uint8_t buffer[TEXT_MAX], mic[CIPURSE_MIC_SIZE];
    struct tg_writer text = TG_WRITER(buffer);
    uint16_t sw = TG_SW_OK;

    if (message->mode == CIPURSE_SM_ENC) {
        cipurse_mic(message->covered, mic);
        tg_put_span(&text, message->before);
        tg_put_span(&text, message->data);
        tg_put_span(&text, TG_SPAN(mic));
        tg_put_span(&text, message->after);
        tg_pad(&text, CIPURSE_BLOCK);
        cipurse_chain_encipher(channel, tg_written(&text), buffer);
        tg_put_span(out, tg_written(&text));
    } else {
        tg_put_span(&text, message->covered);
        tg_pad(&text, CIPURSE_BLOCK);
        sw = put_mac(channel, message->mode, tg_written(&text), out);
    }
    tg_wipe(buffer, text.size);
    return out->spoiled ? TG_SW_WRONG_LENGTH : sw;
}

static uint16_t put_command_elements(struct cipurse_channel *channel, uint8_t smi,
                                     const struct tg_apdu *command, struct tg_writer *out)
{
    const uint8_t header[] = { command->cla | CIPURSE_CLA_SECURED, command->ins, command->p1,
                               command->p2 };
    enum cipurse_mode mode = cipurse_command_mode(smi);
    size_t body = mode == CIPURSE_SM_ENC
                      ? padded_size(HEADER_SIZE + command->data.size + CIPURSE_MIC_SIZE)
                      : command->data.size + mac_size(mode);
    uint8_t buffer[TG_COMMAND_MAX];
    struct tg_writer covered = TG_WRITER(buffer);

    if (le_size(smi) != (command->le != TG_LE_NONE))
        return TG_SW_MAC_WRONG;
    if (command->data.size > cipurse_command_room(smi))
        return TG_SW_WRONG_LENGTH;
    tg_put_span(&covered, TG_SPAN(header));
    tg_put_u8(&covered, (uint8_t)(sizeof smi + body + le_size(smi)));
    tg_put_u8(&covered, smi);
    tg_put_span(&covered, command->data);
    tg_put_fill(&covered, (uint8_t)command->le, le_size(smi));
    struct message message = { mode, tg_written(&covered), TG_SPAN(header), command->data,
                               TG_NO_BYTES };
    uint16_t sw = put_elements(channel, &message, out);

    tg_wipe(buffer, covered.size);
    return sw;
}

static uint16_t put_answer_elements(struct cipurse_channel *channel, uint8_t smi,
                                    struct tg_span data, uint16_t card_sw, struct tg_writer *out)
{
    uint8_t buffer[TG_ANSWER_MAX + SW_SIZE], status[SW_SIZE];
    struct tg_writer covered = TG_WRITER(buffer);

    if (data.size > cipurse_answer_room(smi))
        return TG_SW_WRONG_LENGTH;
    TG_STORE(status, card_sw);
    tg_put_span(&covered, data);
    tg_put_span(&covered, TG_SPAN(status));
    struct message message = { cipurse_answer_mode(smi), tg_written(&covered), TG_NO_BYTES, data,
                               TG_SPAN(status) };
    uint16_t sw = put_elements(channel, &message, out);

    tg_wipe(buffer, covered.size);
    return sw;
}

uint16_t cipurse_command_elements(struct cipurse_channel *channel, uint8_t smi,
                                  const struct tg_apdu *command, struct tg_writer *elements)
{
    uint16_t sw = admit(channel, smi);

    if (sw == TG_SW_OK)
        sw = put_command_elements(channel, smi, command, elements);
    return conclude(channel, sw);
}

static bool elements_suit(enum cipurse_mode mode, size_t size)
{
    return mode == CIPURSE_SM_ENC ? size > 0 && size % CIPURSE_BLOCK == 0 : size == mac_size(mode);
}

struct tg_command cipurse_frame(const struct tg_command *original, uint8_t smi,
                                struct tg_span elements)
{
    enum cipurse_mode mode = cipurse_command_mode(smi);
    struct tg_command frame = { 0 };
    uint8_t body[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(body);
    struct tg_apdu apdu;

    if (tg_apdu_parse(tg_command_bytes(original), &apdu) && cipurse_smi_is_valid(smi) &&
        elements_suit(mode, elements.size)) {
        bool has_le = apdu.le != TG_LE_NONE;
        bool answers = has_le || cipurse_answer_mode(smi) != CIPURSE_SM_PLAIN;

        apdu.cla |= CIPURSE_CLA_SECURED;
        tg_put_u8(&out, smi);
        tg_put_span(&out, mode == CIPURSE_SM_ENC ? elements : apdu.data);
        tg_put_fill(&out, (uint8_t)apdu.le, has_le);
        tg_put_bytes(&out, elements.data, mac_size(mode));
        if (!out.spoiled)
            frame = tg_command_of(NULL, tg_apdu_code(&apdu), apdu.p1, apdu.p2, tg_written(&out),
                                  answers ? TG_LE_ALL : TG_LE_NONE);
    }
    frame.name = original->name;
    frame.secrecy = original->secrecy;
    tg_wipe(body, out.size);
    return frame;
}

uint16_t cipurse_wrap_command(struct cipurse_channel *channel, uint8_t smi,
                              const struct tg_command *command, struct tg_command *frame)
{
    uint8_t buffer[COMMAND_CRYPTOGRAM_MAX];
    struct tg_writer elements = TG_WRITER(buffer);
    struct tg_apdu apdu;

    if (!tg_apdu_parse(tg_command_bytes(command), &apdu))
        return conclude(channel, TG_SW_WRONG_LENGTH);
    uint16_t sw = cipurse_command_elements(channel, smi, &apdu, &elements);

    if (sw == TG_SW_OK)
        *frame = cipurse_frame(command, smi, tg_written(&elements));
    return sw;
}

/*
 * Takes from a cryptogram what lies between `before` and `after` bytes, and leaves the channel as
 * it was. Nothing is checked: the receiver protects that data afresh and compares, so that a wrong
 * padding, header, MIC and status are one failure.
 */
static void peek(const struct cipurse_channel *channel, struct tg_span cryptogram, size_t before,
                 size_t after, struct tg_writer *data)
{
    struct cipurse_channel copy = *channel;
    uint8_t clear[TG_ANSWER_MAX];
    struct tg_span text = { clear, cryptogram.size };

    if (cryptogram.size > sizeof clear || !elements_suit(CIPURSE_SM_ENC, cryptogram.size))
        return;
    cipurse_chain_decipher(&copy, cryptogram, clear);
    tg_unpad(&text, CIPURSE_BLOCK);
    if (text.size > before + after)
        tg_put_bytes(data, clear + before, text.size - before - after);
    cipurse_channel_close(&copy);
    tg_wipe(clear, cryptogram.size);
}

/* All but the last `kept` bytes. */
static struct tg_span get_body(struct tg_reader *in, size_t kept)
{
    return tg_get_span(in, in->rest.size > kept ? in->rest.size - kept : 0);
}

static uint16_t compare(uint16_t sw, struct tg_span received, const struct tg_writer *expected)
{
    if (sw == CIPURSE_SW_KEY_EXPOSED)
        return sw;
    return sw == TG_SW_OK && tg_secret_equal(received, tg_written(expected)) ? TG_SW_OK
                                                                             : TG_SW_MAC_WRONG;
}

uint16_t cipurse_unwrap_command(struct cipurse_channel *channel, const struct tg_apdu *frame,
                                uint8_t *smi, struct tg_apdu *command, uint8_t buffer[TG_DATA_MAX])
{
    struct tg_reader in = tg_reader_of(frame->data);
    struct tg_writer data = tg_writer_of(buffer, TG_DATA_MAX);
    uint8_t elements[COMMAND_CRYPTOGRAM_MAX];
    struct tg_writer expected = TG_WRITER(elements);

    *smi = tg_get_u8(&in);
    enum cipurse_mode mode = cipurse_command_mode(*smi);
    struct tg_span body = get_body(&in, le_size(*smi) + mac_size(mode));
    size_t le = le_size(*smi) ? tg_get_u8(&in) : TG_LE_NONE;
    struct tg_span mac = tg_get_span(&in, mac_size(mode));
    uint16_t sw = admit(channel, *smi);

    if (sw != TG_SW_OK)
        return conclude(channel, sw);
    if (!tg_reader_done(&in) || !(frame->cla & CIPURSE_CLA_SECURED))
        return conclude(channel, TG_SW_MAC_WRONG);
    if (mode == CIPURSE_SM_ENC)
        peek(channel, body, HEADER_SIZE, CIPURSE_MIC_SIZE, &data);
    else
        tg_put_span(&data, body);
    *command = *frame;
    command->cla &= (uint8_t)~CIPURSE_CLA_SECURED;
    command->data = tg_written(&data);
    command->le = le_size(*smi) && le == 0 ? TG_LE_ALL : le;
    sw = put_command_elements(channel, *smi, command, &expected);
    sw = compare(sw, mode == CIPURSE_SM_ENC ? body : mac, &expected);
    tg_wipe(elements, expected.size);
    return conclude(channel, sw);
}

uint16_t cipurse_wrap_answer(struct cipurse_channel *channel, uint8_t smi, struct tg_span data,
                             uint16_t sw, struct tg_writer *out)
{
    uint8_t buffer[TG_ANSWER_MAX];
    struct tg_writer frame = TG_WRITER(buffer);
    uint16_t result = admit(channel, smi);

    if (cipurse_answer_mode(smi) != CIPURSE_SM_ENC)
        tg_put_span(&frame, data);
    if (result == TG_SW_OK)
        result = put_answer_elements(channel, smi, data, sw, &frame);
    if (result == TG_SW_OK)
        tg_put_span(out, tg_written(&frame));
    tg_wipe(buffer, frame.size);
    return conclude(channel, out->spoiled ? TG_SW_WRONG_LENGTH : result);
}

uint16_t cipurse_unwrap_answer(struct cipurse_channel *channel, uint8_t smi,
                               const struct tg_answer *frame, struct tg_answer *answer)
{
    enum cipurse_mode mode = cipurse_answer_mode(smi);
    struct tg_reader in = tg_reader_of(tg_answer_data(frame));
    struct tg_answer clear = { .sw = frame->sw };
    struct tg_writer data = TG_WRITER(clear.data);
    uint8_t elements[TG_ANSWER_MAX];
    struct tg_writer expected = TG_WRITER(elements);
    uint16_t sw = admit(channel, smi);

    if (sw != TG_SW_OK)
        return conclude(channel, sw);
    if (mode == CIPURSE_SM_ENC)
        peek(channel, in.rest, 0, CIPURSE_MIC_SIZE + SW_SIZE, &data);
    else
        tg_put_span(&data, get_body(&in, mac_size(mode)));
    clear.size = data.size;
    sw = put_answer_elements(channel, smi, tg_written(&data), frame->sw, &expected);
    sw = compare(sw, in.rest, &expected);
    if (sw == TG_SW_OK)
        *answer = clear;
    tg_wipe(clear.data, clear.size);
    tg_wipe(elements, expected.size);
    return conclude(channel, sw);
}
