#include "readers/pn532_nrg.h"

#include "core/random.h"

enum {
    SUCCESS = 0x00,
    NO_ANSWER = 0x01,
    BAD_CRC = 0x02,
    BAD_PARITY = 0x03,
    BAD_PARAMETER = 0x10,
    BAD_FRAME = 0x13,
    NOT_AUTHENTICATED = 0x14,
};

/* Registers of the contactless interface, and their bits. */
enum {
    TX_MODE = 0x02,
    RX_MODE = 0x03,
    WITH_CRC = 0x80,
    MANUAL_RCV = 0x0D,
    PARITY_OFF = 0x10,
    STATUS_2 = 0x38,
    CIPHER_ON = 0x08,
    CONTROL = 0x3C,     /* of what was received */
    BIT_FRAMING = 0x3D, /* of what is sent */
    LAST_BITS = 0x07,   /* in those two: how much of the last byte counts; 0 for all */
};

enum {
    BITS_WITH_PARITY = 9,
};

static bool is_set(const struct tg_pn532_chip *chip, uint8_t address, uint8_t bit)
{
    return (chip->registers[address] & bit) != 0;
}

void tg_pn532_nrg_forget(struct tg_pn532_chip *chip)
{
    chip->registers[STATUS_2] &= (uint8_t)~CIPHER_ON;
    tg_wipe(&chip->cipher, sizeof chip->cipher);
}

static struct nrg_frame radiate(struct tg_pn532_card *card, struct nrg_frame frame)
{
    struct tg_error ignored;

    if (frame.bits > 0 && nrg_link_frame(card->link, &frame, &frame, &ignored) != TG_OK) {
        card->state = TG_PN532_MUTE;
        frame.bits = 0;
    }
    return frame;
}

static struct nrg_frame converse(struct tg_pn532_chip *chip, struct tg_pn532_card *card,
                                 struct nrg_frame frame)
{
    if (!is_set(chip, STATUS_2, CIPHER_ON))
        return radiate(card, frame);
    crypto1_crypt(&chip->cipher, &frame);
    frame = radiate(card, frame);
    crypto1_crypt(&chip->cipher, &frame);
    return frame;
}

/* With parity off, the host's bytes are the bits on the air, lowest first. Noise gives silence. */
static struct nrg_frame unpack(struct tg_span bytes, size_t bits)
{
    struct nrg_frame frame = { 0 };
    size_t size = bits / BITS_WITH_PARITY;

    if (bits >= 8 && (bits % BITS_WITH_PARITY != 0 || size > sizeof frame.data))
        return frame;
    frame.bits = bits < 8 ? bits : 8 * size;
    for (size_t i = 0; i < bits; i++) {
        uint32_t bit = ((uint32_t)bytes.data[i / 8] >> (i % 8)) & 1U;

        if (i % BITS_WITH_PARITY == 8)
            frame.parity |= bit << (i / BITS_WITH_PARITY);
        else
            frame.data[i / BITS_WITH_PARITY] |= (uint8_t)(bit << (i % BITS_WITH_PARITY));
    }
    return frame;
}

/* Returns the count of bits. */
static size_t pack(const struct nrg_frame *frame, struct tg_writer *out)
{
    size_t bits = frame->bits + frame->bits / 8;
    uint32_t byte = 0;

    for (size_t i = 0; i < bits; i++) {
        size_t at = i / BITS_WITH_PARITY;
        uint32_t with_parity = frame->data[at] | ((frame->parity >> at) & 1) << 8;

        byte |= ((with_parity >> (i % BITS_WITH_PARITY)) & 1) << (i % 8);
        if (i % 8 == 7 || i + 1 == bits) {
            tg_put_u8(out, (uint8_t)byte);
            byte = 0;
        }
    }
    return bits;
}

static struct nrg_frame frame_from_host(const struct tg_pn532_chip *chip, struct tg_span bytes)
{
    size_t last = chip->registers[BIT_FRAMING] & LAST_BITS;
    size_t bits = bytes.size > 0 && last ? 8 * (bytes.size - 1) + last : 8 * bytes.size;

    if (bits < 8 || is_set(chip, MANUAL_RCV, PARITY_OFF))
        return unpack(bytes, bits);
    return is_set(chip, TX_MODE, WITH_CRC) ? nrg_frame_with_crc(bytes) : nrg_frame_of(bytes);
}

static void put_checked(const struct nrg_frame *frame, bool has_crc, struct tg_writer *out)
{
    struct tg_span bytes = has_crc ? nrg_frame_payload(frame) : nrg_frame_bytes(frame);

    if (!nrg_frame_parity_is_odd(frame)) {
        tg_put_u8(out, BAD_PARITY);
        return;
    }
    tg_put_u8(out, bytes.size > 0 ? SUCCESS : BAD_CRC);
    tg_put_span(out, bytes);
}

void tg_pn532_nrg_communicate(struct tg_pn532_chip *chip, struct tg_pn532_card *card,
                              struct tg_span bytes, struct tg_writer *out)
{
    struct nrg_frame answer = converse(chip, card, frame_from_host(chip, bytes));
    bool has_crc = is_set(chip, RX_MODE, WITH_CRC);

    chip->registers[CONTROL] &= (uint8_t)~LAST_BITS;
    if (answer.bits == 0) {
        tg_put_u8(out, NO_ANSWER);
    } else if (is_set(chip, MANUAL_RCV, PARITY_OFF) || (answer.bits < 8 && !has_crc)) {
        tg_put_u8(out, SUCCESS);
        chip->registers[CONTROL] |= (uint8_t)(pack(&answer, out) % 8);
    } else {
        put_checked(&answer, has_crc, out);
    }
}

static uint8_t authenticate(struct tg_pn532_chip *chip, struct tg_pn532_card *card,
                            struct nrg_frame frame, struct tg_reader *in)
{
    struct crypto1_start start = { .nested = is_set(chip, STATUS_2, CIPHER_ON) };
    uint8_t nonce[NRG_NONCE_SIZE];

    start.key = tg_get_span(in, NRG_KEY_SIZE).data;
    start.uid = tg_get_span(in, NRG_UID_SIZE).data;
    if (!tg_reader_done(in))
        return BAD_PARAMETER;
    if (start.nested)
        crypto1_crypt(&chip->cipher, &frame);
    tg_pn532_nrg_forget(chip);
    tg_random_fill(tg_random_system(), nonce, sizeof nonce);
    frame = radiate(card, frame);
    if (!crypto1_reader_answer(&chip->cipher, start, &frame, nonce, &frame))
        return NOT_AUTHENTICATED;
    frame = radiate(card, frame);
    if (!crypto1_reader_check(&chip->cipher, &frame))
        return NOT_AUTHENTICATED;
    chip->registers[STATUS_2] |= CIPHER_ON;
    return SUCCESS;
}

static uint8_t status_of(struct nrg_frame answer)
{
    if (answer.bits == 0)
        return NO_ANSWER;
    return nrg_frame_is_ack(&answer) ? SUCCESS : BAD_FRAME;
}

/* A write, a value operation or a transfer: the command, then any data in a frame of its own. */
static uint8_t change(struct tg_pn532_chip *chip, struct tg_pn532_card *card,
                      struct nrg_frame command, struct tg_span data)
{
    uint8_t code = command.data[0];
    uint8_t status = status_of(converse(chip, card, command));

    if (status != SUCCESS || code == NRG_TRANSFER)
        return status;
    status = status_of(converse(chip, card, nrg_frame_with_crc(data)));
    /* A card takes an operand in silence. */
    return code != NRG_WRITE && status == NO_ANSWER ? SUCCESS : status;
}

void tg_pn532_nrg_exchange(struct tg_pn532_chip *chip, struct tg_pn532_card *card,
                           struct tg_span command, struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(command);
    uint8_t code = tg_get_u8(&in);
    struct nrg_frame frame = nrg_frame_of_command((enum nrg_code)code, tg_get_u8(&in));

    if (in.spoiled) {
        tg_put_u8(out, BAD_PARAMETER);
    } else if (code == NRG_AUTH_A || code == NRG_AUTH_B) {
        tg_put_u8(out, authenticate(chip, card, frame, &in));
    } else if (code != NRG_READ) {
        tg_put_u8(out, change(chip, card, frame, in.rest));
    } else {
        frame = converse(chip, card, frame);
        if (frame.bits < 8)
            tg_put_u8(out, frame.bits == 0 ? NO_ANSWER : BAD_FRAME);
        else
            put_checked(&frame, true, out);
    }
}
