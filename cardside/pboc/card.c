#include "cardside/pboc/card.h"

#include "cardside/pboc/state.h"
#include "chipos/commands.h"

enum {
    PURSE_ID = 0x0002,
    TRANSPORT_STATE = 0x0A, /* the security state that the transport key leads to */
};

_Static_assert(sizeof(struct pboc_card_purse) <= TG_TIMECOS_PURSE_SIZE, "it must fit its file");

static uint16_t ask_os(struct pboc_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    uint16_t sw = tg_timecos_process(&card->os, apdu, out);

    return sw == TG_SW_MAC_WRONG ? PBOC_SW_BAD_MAC : sw;
}

static uint16_t erase(struct pboc_card *card, const struct tg_apdu *apdu, struct tg_writer *out)
{
    card->session->pin_verified = false;
    return tg_timecos_erase_directory(&card->os, apdu, out);
}

enum {
    OWN = 1 << 0, /* one of tapgate's own commands, which a stock card lacks */
    UNLOCKED = 1 << 1,
    HAS_PURSE = 1 << 2,
    PURSE = UNLOCKED | HAS_PURSE,
    NO_P1P2 = 1 << 3,
    GOES_ON = 1 << 4, /* it leaves a transaction pending, if it succeeds */
    ENQUIRY = 1 << 5, /* tapgate's own card answers it even when blocked */
};

static const struct command {
    uint16_t code;
    unsigned needs;
    pboc_card_handler *run;
} commands[] = {
    { TG_ISO_SELECT, 0, pboc_card_select },
    { TG_ISO_GET_CHALLENGE, 0, ask_os },
    { TG_ISO_EXTERNAL_AUTHENTICATE, UNLOCKED, ask_os },
    { TG_ISO_VERIFY, UNLOCKED, pboc_card_verify },
    { TG_ISO_READ_BINARY, UNLOCKED | ENQUIRY, ask_os },
    { TG_ISO_READ_RECORD, UNLOCKED | ENQUIRY, ask_os },
    { TG_ISO_UPDATE_BINARY, UNLOCKED, ask_os },
    { TG_ISO_UPDATE_RECORD, UNLOCKED, ask_os },
    { TG_ISO_APPEND_RECORD, UNLOCKED, ask_os },
    { TG_ISO_READ_BINARY | TG_TIMECOS_SECURE, UNLOCKED, ask_os },
    { TG_ISO_READ_RECORD | TG_TIMECOS_SECURE, UNLOCKED, ask_os },
    { TG_ISO_UPDATE_BINARY | TG_TIMECOS_SECURE, UNLOCKED, ask_os },
    { TG_ISO_UPDATE_RECORD | TG_TIMECOS_SECURE, UNLOCKED, ask_os },
    { TG_ISO_APPEND_RECORD | TG_TIMECOS_SECURE, UNLOCKED, ask_os },
    { TG_TIMECOS_CREATE_FILE, UNLOCKED, ask_os },
    { TG_TIMECOS_WRITE_KEY, UNLOCKED, ask_os },
    { TG_TIMECOS_WRITE_KEY | TG_TIMECOS_SECURE, UNLOCKED, ask_os },
    { PBOC_CARD_ERASE_DF, UNLOCKED, erase },
    { PBOC_CARD_BLOCK, 0, pboc_card_block },
    { PBOC_CARD_UNBLOCK, NO_P1P2, pboc_card_unblock },
    { PBOC_CARD_GET_BALANCE, PURSE | ENQUIRY, pboc_card_get_balance },
    { PBOC_CARD_GET_PROOF, PURSE, pboc_card_get_proof },
    { PBOC_CARD_INITIALIZE, PURSE | GOES_ON, pboc_card_initialize },
    { PBOC_CARD_UPDATE_CAPP, PURSE | GOES_ON, pboc_card_update_capp },
    { PBOC_CARD_DEBIT, PURSE, pboc_card_debit },
    { PBOC_CARD_CREDIT_FOR_LOAD, PURSE | NO_P1P2, pboc_card_credit_for_load },
    { PBOC_CARD_GET_CANCELLABLE, OWN | PURSE, pboc_card_get_cancellable },
    { PBOC_CARD_CREDIT_FOR_CANCEL, OWN | PURSE | NO_P1P2, pboc_card_credit_for_cancel },
    { PBOC_CARD_IDENTIFY, OWN | UNLOCKED | NO_P1P2, pboc_card_identify },
};

static uint16_t open_purse(struct pboc_card *card)
{
    struct tg_file *file =
        tg_fs_by_id(card->os.fs, card->os.session->selection.directory, PURSE_ID);

    if (!file || file->attributes[TG_TIMECOS_FILE_TYPE] != TG_TIMECOS_PURSE)
        return TG_SW_NO_FILE;
    if (tg_file_body(file).size < sizeof *card->purse)
        return TG_SW_MEMORY_FAILURE;
    card->purse_file = file;
    card->purse = (struct pboc_card_purse *)file->body;
    return tg_timecos_allows(&card->os, file->attributes[TG_TIMECOS_USE_RIGHT]) ? TG_SW_OK
                                                                                : TG_SW_SECURITY;
}

static uint16_t admit(struct pboc_card *card, const struct tg_apdu *apdu, unsigned needs)
{
    bool is_own = card->features & PBOC_CARD_OWN_COMMANDS;
    bool heeds_lock = (needs & UNLOCKED) && !(is_own && (needs & ENQUIRY));
    uint16_t sw = heeds_lock ? pboc_card_check_lock(card) : TG_SW_OK;

    if ((needs & OWN) && !is_own)
        return TG_SW_WRONG_INS;
    if ((needs & NO_P1P2) && (apdu->p1 != 0 || apdu->p2 != 0))
        return TG_SW_WRONG_P1P2;
    return sw == TG_SW_OK && (needs & HAS_PURSE) ? open_purse(card) : sw;
}

static struct pboc_card card_of(struct tg_chip_context *chip)
{
    struct pboc_card_memory *memory = chip->memory;
    struct pboc_card_session *session = chip->session;

    return (struct pboc_card){
        .os = { TG_FS(memory->files), &session->os, chip->random, .has_purses = true },
        .session = session,
        .features = memory->features,
    };
}

static uint16_t process(struct tg_chip_context *chip, const struct tg_apdu *apdu,
                        struct tg_writer *out)
{
    struct pboc_card card = card_of(chip);
    uint16_t sw = TG_SW_NO_DIAGNOSIS;
    const struct command *command = TG_COMMAND_ROW(commands, apdu, &sw);

    if (command)
        sw = admit(&card, apdu, command->needs);
    if (command && sw == TG_SW_OK)
        sw = command->run(&card, apdu, out);
    if (!command || sw != TG_SW_OK || !(command->needs & GOES_ON))
        tg_wipe(&card.session->pending, sizeof card.session->pending);
    return sw;
}

static void power_up(struct tg_chip_context *chip)
{
    struct pboc_card card = card_of(chip);

    tg_timecos_power_up(&card.os);
}

static void manufacture_with(struct tg_chip_context *chip, uint8_t features)
{
    static const uint8_t transport_key[] = { 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF };
    struct pboc_card_memory *memory = chip->memory;

    memory->features = features;
    tg_timecos_manufacture(TG_FS(memory->files), TG_SPAN(transport_key), TRANSPORT_STATE);
}

static void manufacture(struct tg_chip_context *chip)
{
    manufacture_with(chip, PBOC_CARD_OWN_COMMANDS | PBOC_CARD_CAPP);
}

static void manufacture_stock(struct tg_chip_context *chip)
{
    manufacture_with(chip, PBOC_CARD_CAPP);
}

static void manufacture_no_capp(struct tg_chip_context *chip)
{
    manufacture_with(chip, 0);
}

static const uint8_t historical_bytes[] = { 'P', 'B', 'O', 'C', ' ', 'c', 'a', 'r', 'd' };

#define KIND(maker)                                                                                \
    {                                                                                              \
        .name = "pboc-card", .dictionary = &pboc_card_dictionary,                                  \
        .historical_bytes = { historical_bytes, sizeof historical_bytes }, .layout = 1,            \
        .memory_size = sizeof(struct pboc_card_memory),                                            \
        .session_size = sizeof(struct pboc_card_session), .manufacture = (maker),                  \
        .power_up = power_up, .process = process,                                                  \
    }

const struct tg_chip_kind pboc_card_kind = KIND(manufacture);
const struct tg_chip_kind pboc_card_stock_kind = KIND(manufacture_stock);
const struct tg_chip_kind pboc_card_no_capp_kind = KIND(manufacture_no_capp);
