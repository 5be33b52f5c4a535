#include "cardside/nrg/card.h"

#include <string.h>

#include "cardside/nrg/state.h"
#include "chipos/commands.h"
#include "core/crc.h"
#include "core/scheme/nrg_purse.h"

enum {
    RANDOM_UID_TAG = 0x08,
    CASCADE_TAG = 0x88,
};

static const struct nrg_target small = { .atqa = 0x0004, .sak = 0x08, .uid_size = NRG_UID_SIZE };
static const struct nrg_target large = { .atqa = 0x0002, .sak = 0x18, .uid_size = NRG_UID_SIZE };

static void manufacture(struct tg_chip_context *chip, const struct nrg_target *model)
{
    struct tg_writer out = tg_writer_of(nrg_card_block(chip, 0), NRG_BLOCK_SIZE);
    uint8_t uid[NRG_UID_SIZE];

    tg_random_fill(chip->random, uid, sizeof uid);
    if (uid[0] == RANDOM_UID_TAG || uid[0] == CASCADE_TAG)
        uid[0]++;
    tg_put_span(&out, TG_SPAN(uid));
    tg_put_u8(&out, tg_xor_of(TG_SPAN(uid)));
    tg_put_u8(&out, model->sak);
    tg_put_u16(&out, __builtin_bswap16(model->atqa));
    tg_put_span(&out, tg_span_of_text("tapgate"));
    for (size_t block = 0; block < nrg_blocks_of_sak(model->sak); block++)
        if (nrg_is_trailer((uint8_t)block))
            nrg_trailer_encode(&nrg_factory_trailer, nrg_card_block(chip, (uint8_t)block));
}

static void manufacture_small(struct tg_chip_context *chip)
{
    manufacture(chip, &small);
}

static void manufacture_large(struct tg_chip_context *chip)
{
    manufacture(chip, &large);
}

static void power_up_small(struct tg_chip_context *chip)
{
    ((struct nrg_session *)chip->session)->model = &small;
}

static void power_up_large(struct tg_chip_context *chip)
{
    ((struct nrg_session *)chip->session)->model = &large;
}

/* Of the bytes that were to change, half have, one is neither old nor new, the rest are old. */
static void interrupt(struct tg_chip_context *chip, struct tg_span before)
{
    uint8_t *memory = chip->memory;
    size_t changed = 0;
    size_t seen = 0;

    for (size_t i = 0; i < before.size; i++)
        changed += memory[i] != before.data[i];
    for (size_t i = 0; i < before.size; i++) {
        uint8_t difference = memory[i] ^ before.data[i];

        if (difference == 0)
            continue;
        if (seen == changed / 2)
            memory[i] ^= difference == 1 ? 2 : 1;
        else if (seen > changed / 2)
            memory[i] = before.data[i];
        seen++;
    }
}

/* On a card with tapgate's purse, what is written before a head does not count yet. */
static bool commits(struct tg_span before, struct tg_span after)
{
    const size_t label_at = (size_t)NRG_LABEL_BLOCK * NRG_BLOCK_SIZE;
    const size_t heads_at = (size_t)NRG_HEAD_BLOCK * NRG_BLOCK_SIZE;
    struct nrg_label label;

    return !nrg_label_decode(&before.data[label_at], &label) ||
           memcmp(&before.data[heads_at], &after.data[heads_at], 2 * (size_t)NRG_BLOCK_SIZE) != 0;
}

static uint16_t identify(struct tg_chip_context *chip, struct tg_reader *in, struct tg_writer *out)
{
    struct nrg_target target = *((struct nrg_session *)chip->session)->model;

    if (!tg_reader_done(in))
        return TG_SW_WRONG_LENGTH;
    memcpy(target.uid, nrg_card_block(chip, 0), target.uid_size);
    nrg_put_target(out, &target);
    return TG_SW_OK;
}

static uint16_t activate(struct tg_chip_context *chip, struct tg_reader *in, struct tg_writer *out)
{
    struct nrg_session *session = chip->session;

    (void)out;
    if (!tg_reader_done(in))
        return TG_SW_WRONG_LENGTH;
    *session = (struct nrg_session){ .model = session->model };
    return TG_SW_OK;
}

static uint16_t carry(struct tg_chip_context *chip, struct tg_reader *in, struct tg_writer *out)
{
    struct nrg_frame frame;

    nrg_get_frame(in, &frame);
    if (!tg_reader_done(in) || frame.bits == 0)
        return TG_SW_WRONG_DATA;
    frame = nrg_card_hear(chip, frame);
    if (frame.bits == 0)
        return NRG_SW_SILENCE;
    nrg_put_frame(out, &frame);
    return TG_SW_OK;
}

static const struct row {
    uint16_t code;
    uint16_t (*run)(struct tg_chip_context *chip, struct tg_reader *in, struct tg_writer *out);
} commands[] = {
    { NRG_LINK_IDENTIFY, identify },
    { NRG_LINK_ACTIVATE, activate },
    { NRG_LINK_FRAME, carry },
};

static uint16_t process(struct tg_chip_context *chip, const struct tg_apdu *apdu,
                        struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    uint16_t unknown = 0;
    const struct row *row = TG_COMMAND_ROW(commands, apdu, &unknown);

    if (!row)
        return NRG_SW_NO_APDUS;
    return apdu->p1 || apdu->p2 ? TG_SW_WRONG_P1P2 : row->run(chip, &in, out);
}

static const uint8_t small_historical[] = NRG_HISTORICAL_BYTES(NRG_NAME_1K);
static const uint8_t large_historical[] = NRG_HISTORICAL_BYTES(NRG_NAME_4K);

const struct tg_chip_kind nrg_card_kind = {
    .name = "nrg-card",
    .dictionary = &nrg_card_dictionary,
    .historical_bytes = { small_historical, sizeof small_historical },
    .layout = 1,
    .memory_size = (size_t)NRG_BLOCKS_1K * NRG_BLOCK_SIZE,
    .session_size = sizeof(struct nrg_session),
    .manufacture = manufacture_small,
    .power_up = power_up_small,
    .process = process,
    .interrupt = interrupt,
    .commits = commits,
};

const struct tg_chip_kind nrg_card_4k_kind = {
    .name = "nrg-card-4k",
    .dictionary = &nrg_card_dictionary,
    .historical_bytes = { large_historical, sizeof large_historical },
    .layout = 1,
    .memory_size = (size_t)NRG_BLOCKS_4K * NRG_BLOCK_SIZE,
    .session_size = sizeof(struct nrg_session),
    .manufacture = manufacture_large,
    .power_up = power_up_large,
    .process = process,
    .interrupt = interrupt,
    .commits = commits,
};
