#include "cardside/cmc/card.h"

#include <string.h>

#include "cardside/cmc/state.h"
#include "chipos/commands.h"
#include "chipos/fs.h"

/* There is one application, and it is always selected. */
static uint16_t select_file(struct cmc_card *card, const struct tg_apdu *apdu,
                            struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    uint16_t id = tg_get_u16(&in);
    bool exists = id == TG_FS_MF_ID || (id == CMC_DIRECTORY && card->memory->issued);

    (void)out;
    if (apdu->p1 != TG_SELECT_BY_ID)
        return TG_SW_NO_FILE;
    if (!tg_reader_done(&in))
        return TG_SW_WRONG_LENGTH;
    return exists ? TG_SW_OK : TG_SW_NO_FILE;
}

static uint16_t get_challenge(struct cmc_card *card, const struct tg_apdu *apdu,
                              struct tg_writer *out)
{
    struct cmc_card_challenge *challenge = &card->session->challenge;

    if (apdu->data.size > 0 || !tg_chip_le_is(card->chip, apdu, CMC_RANDOM_SIZE))
        return TG_SW_WRONG_LENGTH;
    tg_wipe(card->session, sizeof *card->session);
    tg_random_fill(card->chip->random, challenge->random, sizeof challenge->random);
    challenge->fresh = true;
    tg_put_span(out, TG_SPAN(challenge->random));
    return TG_SW_OK;
}

enum {
    NO_P1P2 = 1 << 0,
    BLANK = 1 << 1,
    CHANNEL = 1 << 2,
    PURSE = 1 << 3,
    CHALLENGE = 1 << 4, /* and uses it up, whatever the outcome */
};

static const struct command {
    uint16_t code;
    unsigned needs;
    cmc_card_handler *run;
} commands[] = {
    { TG_ISO_SELECT, 0, select_file },
    { TG_ISO_GET_CHALLENGE, NO_P1P2, get_challenge },
    { TG_ISO_READ_BINARY, 0, cmc_card_read_binary },
    { CMC_CARD_READ_PURSE, PURSE, cmc_card_read_purse },
    { CMC_CARD_DEBIT, PURSE | CHALLENGE, cmc_card_debit },
    { CMC_CARD_CREDIT, PURSE | CHALLENGE, cmc_card_credit },
    { CMC_CARD_ATOMIC_UPDATE, PURSE | CHALLENGE, cmc_card_atomic_update },
    { CMC_CARD_GET_STATUS, NO_P1P2, cmc_card_get_status },
    { CMC_CARD_BEGIN_PERSO, NO_P1P2 | BLANK | CHALLENGE, cmc_card_begin_perso },
    { CMC_CARD_LOAD_KEY, NO_P1P2 | BLANK | CHANNEL, cmc_card_load_key },
    { CMC_CARD_LOAD_PRODUCT, NO_P1P2 | BLANK | CHANNEL, cmc_card_load_product },
    { CMC_CARD_CREATE_PURSE, NO_P1P2 | BLANK | CHANNEL, cmc_card_create_purse },
};

static uint16_t admit(struct cmc_card *card, const struct tg_apdu *apdu, unsigned needs)
{
    if ((needs & NO_P1P2) && (apdu->p1 != 0 || apdu->p2 != 0))
        return TG_SW_WRONG_P1P2;
    if ((needs & BLANK) && card->memory->issued)
        return TG_SW_CONDITIONS;
    if ((needs & PURSE) && !card->memory->issued)
        return CMC_CARD_SW_NO_PURSE;
    if ((needs & PURSE) && !cmc_ledger_load(&card->ledger, card->memory->ledger))
        return TG_SW_MEMORY_FAILURE;
    if ((needs & CHANNEL) && !card->session->personalising)
        return TG_SW_SECURITY;
    if ((needs & CHALLENGE) && !card->session->challenge.fresh)
        return TG_SW_SECURITY;
    return TG_SW_OK;
}

static uint16_t process(struct tg_chip_context *chip, const struct tg_apdu *apdu,
                        struct tg_writer *out)
{
    struct cmc_card card = { .chip = chip, .memory = chip->memory, .session = chip->session };
    uint16_t sw = TG_SW_NO_DIAGNOSIS;
    const struct command *command = TG_COMMAND_ROW(commands, apdu, &sw);

    if (!command)
        return sw;
    sw = admit(&card, apdu, command->needs);
    if (sw == TG_SW_OK)
        sw = command->run(&card, apdu, out);
    if (command->needs & CHALLENGE)
        tg_wipe(&card.session->challenge, sizeof card.session->challenge);
    return sw;
}

static void manufacture(struct tg_chip_context *chip)
{
    struct cmc_card_memory *memory = chip->memory;

    tg_random_fill(chip->random, memory->csn, sizeof memory->csn);
    memcpy(memory->transport_key, cmc_card_transport_key, sizeof memory->transport_key);
    memory->transport_tries = CMC_CARD_TRANSPORT_TRIES;
}

static const uint8_t historical_bytes[] = { 'C', 'M', 'C', ' ', 'c', 'a', 'r', 'd' };

const struct tg_chip_kind cmc_card_kind = {
    .name = "cmc-card",
    .dictionary = &cmc_card_dictionary,
    .historical_bytes = { historical_bytes, sizeof historical_bytes },
    .layout = 1,
    .memory_size = sizeof(struct cmc_card_memory),
    .session_size = sizeof(struct cmc_card_session),
    .manufacture = manufacture,
    .process = process,
};
