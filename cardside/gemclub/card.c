/* The card's command table, its T=0, and the rule that only Get Response commits. */
#include "cardside/gemclub/card.h"

#include <string.h>

#include "cardside/gemclub/state.h"

enum {
    PTS_CLASS = 0xFF,
    BATCH_KEY_TRIES = 3,
};

static const uint8_t atr[] = { 0x3B, 0x68, 0x00, 0x00, 0x80, 0x66,
                               0xA2, 0x06, 0x02, 0x01, 0x32, 0x0E };

/* P1 is a TA1, from 9600 to 115200 baud. A virtual card has no line, so nothing changes. */
static uint16_t select_speed(struct gemclub_card *card)
{
    static const uint8_t speeds[] = { 0x11, 0x12, 0x13, 0x14, 0x18, 0x94, 0x95 };
    const struct tg_apdu *apdu = card->apdu;

    if (!memchr(speeds, apdu->p1, sizeof speeds))
        return TG_SW_WRONG_P1P2;
    return apdu->data.size == 0 && gemclub_le(apdu) == TG_LE_ALL ? TG_SW_OK : TG_SW_WRONG_LENGTH;
}

static const struct command {
    uint16_t code;
    bool any_class;
    uint16_t (*run)(struct gemclub_card *card);
} commands[] = {
    { GEMCLUB_TRANSACT, false, gemclub_transact },
    { GEMCLUB_CREATE_OBJECT, false, gemclub_create_object },
    { GEMCLUB_DELETE_OBJECT, false, gemclub_delete_object },
    { GEMCLUB_READ_PARAMETER, false, gemclub_get_parameter },
    { GEMCLUB_UPDATE_PARAMETER, false, gemclub_set_parameter },
    { GEMCLUB_SELECT_SPEED, false, select_speed },
    { TG_ISO_APPEND_RECORD, false, gemclub_append_record },
    { GEMCLUB_APPEND_RECORD_MAC, false, gemclub_append_record },
    { TG_ISO_UPDATE_RECORD, false, gemclub_update_record },
    { GEMCLUB_UPDATE_RECORD_MAC, false, gemclub_update_record },
    { TG_ISO_READ_RECORD, false, gemclub_get_record },
    { TG_ISO_VERIFY, false, gemclub_verify },
    { TG_ISO_SELECT, true, gemclub_select },
};

static uint16_t dispatch(struct gemclub_card *card)
{
    const struct tg_apdu *apdu = card->apdu;

    if (apdu->cla == PTS_CLASS)
        return TG_SW_WRONG_CLA;
    for (size_t i = 0; i < TG_COUNT(commands); i++) {
        const struct command *command = &commands[i];

        if (command->code != (command->any_class ? apdu->ins : tg_apdu_code(apdu)))
            continue;
        return apdu->data.size > 0 && apdu->le != TG_LE_NONE ? TG_SW_WRONG_LENGTH
                                                             : command->run(card);
    }
    return TG_SW_WRONG_INS;
}

/* A wrong Le is T=0 asking again, and loses nothing. */
static uint16_t get_response(struct gemclub_card *card)
{
    const struct tg_apdu *apdu = card->apdu;
    struct gemclub_pending *pending = &card->session->pending;
    uint16_t sw = TG_SW_OK;

    if (apdu->p1 != 0 || apdu->p2 != 0)
        sw = TG_SW_WRONG_P1P2;
    else if (apdu->data.size > 0)
        sw = TG_SW_WRONG_LENGTH;
    else if (pending->answer.size == 0)
        sw = TG_SW_CONDITIONS;
    else if (apdu->le != pending->answer.size)
        return (uint16_t)(TG_SW_WRONG_LE | pending->answer.size);

    if (sw == TG_SW_OK && pending->changes)
        *card->store = pending->store;
    if (sw == TG_SW_OK)
        tg_put_span(card->out, tg_answer_data(&pending->answer));
    tg_wipe(pending, sizeof *pending);
    return sw;
}

/* The memory goes back to what gemclub_defer saw, and what the command made of it waits. */
static void withhold_changes(struct gemclub_card *card)
{
    struct gemclub_store changed = *card->store;

    *card->store = card->session->pending.store;
    card->session->pending.store = changed;
    tg_wipe(&changed, sizeof changed);
}

static uint16_t run(struct gemclub_card *card)
{
    struct gemclub_pending *pending = &card->session->pending;
    struct tg_writer held = TG_WRITER(pending->answer.data);
    struct gemclub_object *system;

    tg_wipe(pending, sizeof *pending);
    gemclub_find(card->store, GEMCLUB_SYSTEM, GEMCLUB_ANY_SFI, &system);
    card->system = (struct gemclub_system *)system;
    if (card->apdu->data.size > 0)
        card->out = &held;
    uint16_t sw = dispatch(card);

    card->out = NULL;
    if (pending->changes)
        withhold_changes(card);
    if (sw == TG_SW_OK && held.size > 0) {
        pending->answer.size = held.size;
        return (uint16_t)(TG_SW_MORE_DATA | held.size);
    }
    tg_wipe(pending, sizeof *pending);
    return sw;
}

static uint16_t process(struct tg_chip_context *chip, const struct tg_apdu *apdu,
                        struct tg_writer *out)
{
    struct gemclub_memory *memory = chip->memory;
    struct gemclub_card card = { .memory = memory,
                                 .store = &memory->store,
                                 .session = chip->session,
                                 .apdu = apdu,
                                 .out = out };
    bool fetches = apdu->ins == TG_ISO_GET_RESPONSE && apdu->cla != PTS_CLASS;
    uint16_t sw = fetches ? get_response(&card) : run(&card);

    tg_wipe(&card, sizeof card);
    return sw;
}

static void manufacture(struct tg_chip_context *chip)
{
    static const uint8_t attributes[GEMCLUB_ATTRIBUTES_SIZE] = { BATCH_KEY_TRIES };
    struct gemclub_memory *memory = chip->memory;
    struct gemclub_object *system = NULL;
    struct gemclub_object *file = NULL;

    tg_random_fill(chip->random, memory->serial, sizeof memory->serial);
    memcpy(memory->issuer_reference, "TAPG", sizeof memory->issuer_reference);
    struct gemclub_key key =
        gemclub_diversify(TG_SPAN(gemclub_virtual_batch_key.bytes), memory->serial);

    gemclub_add(&memory->store, GEMCLUB_SYSTEM, GEMCLUB_SFI_SYSTEM, TG_NO_BYTES, &system);
    gemclub_add(&memory->store, GEMCLUB_KEY, GEMCLUB_KEY_BATCH, TG_SPAN(attributes), &file);
    system->update_access = GEMCLUB_BY_MAC | GEMCLUB_KEY_BATCH;
    ((struct gemclub_system *)system)->create_access = system->update_access;
    file->update_access = system->update_access;
    memcpy(((struct gemclub_secret *)file)->value, key.bytes, sizeof key.bytes);
}

/* Leaves out what a transaction changes on its way: the CTC, tries, and the terminals' marks. */
static void keep_outcome(struct tg_span memory, struct gemclub_memory *kept)
{
    struct gemclub_store *store = &kept->store;

    memcpy(kept, memory.data, sizeof *kept);
    for (struct gemclub_object *at = gemclub_next(store, NULL); at; at = gemclub_next(store, at)) {
        size_t size = TG_LOAD(at->size);

        at->failures = 0;
        if (at->type == GEMCLUB_SYSTEM && size == sizeof(struct gemclub_system))
            TG_STORE(((struct gemclub_system *)at)->ctc, 0);
        if (at->type == GEMCLUB_RECORDS &&
            (at->sfi == GEMCLUB_SFI_AWARD_MARK || at->sfi == GEMCLUB_SFI_REDEEM_MARK))
            memset((uint8_t *)at + sizeof *at, 0, size - sizeof *at);
    }
}

static bool commits(struct tg_span before, struct tg_span after)
{
    struct gemclub_memory kept[2];

    keep_outcome(before, &kept[0]);
    keep_outcome(after, &kept[1]);
    bool differ = memcmp(&kept[0], &kept[1], sizeof kept[0]) != 0;

    tg_wipe(kept, sizeof kept);
    return differ;
}

const struct tg_chip_kind gemclub_card_kind = {
    .name = "gemclub-card",
    .dictionary = &gemclub_card_dictionary,
    .t0_atr = { atr, sizeof atr },
    .layout = 1,
    .memory_size = sizeof(struct gemclub_memory),
    .session_size = sizeof(struct gemclub_session),
    .manufacture = manufacture,
    .process = process,
    .commits = commits,
};
