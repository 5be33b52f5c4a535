#include "sam-emul/cmc/sam.h"

#include "chipos/commands.h"
#include "sam-emul/cmc/internal.h"

enum {
    TRANSPORT_STATE = 0x01, /* the security state that the transport key leads to */
};

/* Sets of SAM types. */
enum {
    UNTYPED = 1 << 0,
    MASTER = 1 << CMC_SAM_MASTER,
    PERSO = 1 << CMC_SAM_PERSO,
    CREDIT = 1 << CMC_SAM_CREDIT | 1 << CMC_SAM_COMBO,
    DEBIT = 1 << CMC_SAM_DEBIT | 1 << CMC_SAM_COMBO,
    PRODUCT = 1 << CMC_SAM_PRODUCT | 1 << CMC_SAM_COMBO,
    TERMINAL = CREDIT | DEBIT | PRODUCT,
    OTHER = PERSO | TERMINAL,
    TYPED = MASTER | OTHER,
    ALL = UNTYPED | TYPED,
};

/* Sets of life-cycle states. */
enum {
    IN_PERSO = 1 << CMC_STATE_PERSO,
    IN_USAGE = 1 << CMC_STATE_USAGE,
    IN_EITHER = IN_PERSO | IN_USAGE,
    ALIVE = 1 << CMC_STATE_MANUFACTURED | IN_EITHER,
    /* The Compute that takes the last use blocks the SAM, and its receipt is still to come. */
    TO_THE_END = IN_USAGE | 1 << CMC_STATE_BLOCKED,
};

enum {
    PIN1 = CMC_HAS_PIN1,
    PURSE = CMC_HAS_PIN1 | CMC_HAS_PURSE,
    CHANNEL = CMC_HAS_CHANNEL,
    HANDSHAKE = CMC_HAS_HANDSHAKE,
    ANY = -1,
};

struct command {
    uint16_t code;
    uint8_t p1_min, p1_max, p2_min, p2_max; /* else 6A86 */
    int lc, le;                             /* else 6700 */
    unsigned types, states, needs;          /* else 6985 */
    cmc_sam_handler *run;
    cmc_sam_check *check; /* between the second group and the third; may be NULL */
};

static uint16_t run_timecos(struct cmc_sam *sam, const struct tg_apdu *apdu, struct tg_writer *out)
{
    return tg_timecos_process(&sam->os, apdu, out);
}

/* A command that TimeCOS checks by its own access rights. */
#define TIMECOS(code, run)                                                                         \
    {                                                                                              \
        (code), 0, 0xFF, 0, 0xFF, ANY, ANY, ALL, ALIVE, 0, (run), NULL                             \
    }

/* clang-format off */
static const struct command commands[] = {
    /*                               P1       P2       Lc    Le         types     states      needs */
    { CMC_SAM_VERIFY_READ_PURSE,     0, 0xFF, 0, 0xFF, ANY,  ANY,       TERMINAL, IN_USAGE,   PIN1,      cmc_sam_verify_read_purse, NULL },
    { CMC_SAM_COMPUTE_CREDIT,        0, 0,    0, 0,    0x29, 0x2A,      CREDIT,   IN_USAGE,   PURSE,     cmc_sam_compute_credit, NULL },
    { CMC_SAM_VERIFY_CREDIT,         0, 1,    0, 0,    0x18, ANY,       CREDIT,   TO_THE_END, PURSE,     cmc_sam_verify_credit, NULL },
    { CMC_SAM_COMPUTE_DEBIT,         0, 1,    0, 0,    0x26, 0x2A,      DEBIT,    IN_USAGE,   PURSE,     cmc_sam_compute_debit, NULL },
    { CMC_SAM_VERIFY_DEBIT,          0, 1,    0, 0,    0x18, ANY,       DEBIT,    TO_THE_END, PURSE,     cmc_sam_verify_debit, NULL },
    { CMC_SAM_COMPUTE_UPDATE_MAC,    1, 0x1E, 0, 0xFF, ANY,  TG_LE_ALL, PRODUCT,  IN_USAGE,   PURSE,     cmc_sam_compute_update_mac, cmc_sam_check_update },
    { CMC_SAM_VERIFY_UPDATE_MAC,     0, 0,    0, 0,    4,    ANY,       PRODUCT,  IN_USAGE,   PURSE,     cmc_sam_verify_update_mac, NULL },

    { CMC_SAM_INITIALIZE_UPDATE,     0, 0,    0, 0,    8,    ANY,       OTHER,    IN_EITHER,  0,         cmc_sam_initialize_update, NULL },
    { CMC_SAM_GET_HOST_CRYPTOGRAM,   0, 0,    0, 0,    0x10, ANY,       MASTER,   IN_USAGE,   0,         cmc_sam_get_host_cryptogram, NULL },
    { CMC_SAM_EXTERNAL_AUTHENTICATE, 0, 0,    0, 0,    8,    ANY,       OTHER,    IN_EITHER,  HANDSHAKE, cmc_sam_external_authenticate, NULL },

    { CMC_SAM_PUT_KEY,               0, 0xFF, 1, 0xFE, ANY,  ANY,       TYPED,    IN_PERSO,   CHANNEL,   cmc_sam_put_key, cmc_sam_check_put_key },
    { CMC_SAM_GET_KEY,               1, 0x1F, 1, 0xFE, ANY,  ANY,       MASTER,   IN_USAGE,   CHANNEL,   cmc_sam_get_key, cmc_sam_check_get_key },
    { CMC_SAM_LOCK_KEY,              0, 1,    0, 0,    2,    ANY,       TYPED,    IN_EITHER,  CHANNEL,   cmc_sam_lock_key, NULL },
    { CMC_SAM_SET_DIVERSIFICATION,   0, 1,    0, 0,    8,    ANY,       TYPED,    IN_EITHER,  CHANNEL,   cmc_sam_set_diversification, NULL },
    { CMC_SAM_GET_DIVERSIFICATION,   0, 0x1F, 0, 0xFE, 0,    8,         MASTER,   IN_USAGE,   CHANNEL,   cmc_sam_get_diversification, NULL },
    { CMC_SAM_DIVERSIFY_KEY,         0, 0xFF, 0, 0xFF, 0x12, ANY,       PERSO,    IN_USAGE,   CHANNEL,   cmc_sam_diversify_key, NULL },

    { CMC_SAM_VERIFY_PIN,            0, 0,    1, 0xFE, 8,    ANY,       TYPED,    IN_EITHER,  0,         cmc_sam_verify_pin, NULL },
    { CMC_SAM_MANAGE_PIN,            0, 2,    0, 0xFE, ANY,  ANY,       TYPED,    IN_EITHER,  CHANNEL,   cmc_sam_manage_pin, cmc_sam_check_manage_pin },

    { CMC_SAM_SET_TYPE_OR_STATE,     0, 1,    0, 0,    1,    ANY,       ALL,      ALIVE,      0,         cmc_sam_set_type_or_state, NULL },
    { CMC_SAM_SET_COUNTER_OR_TRP,    0, 1,    0, 0,    4,    ANY,       TYPED,    IN_EITHER,  0,         cmc_sam_set_counter_or_trp, NULL },
    { CMC_SAM_GET_CARD_INFO,         0, 0,    0, 0,    0,    TG_LE_ALL, ALL,      TO_THE_END, 0,         cmc_sam_get_card_info, NULL },

    TIMECOS(TG_ISO_GET_CHALLENGE, cmc_sam_get_challenge),
    TIMECOS(TG_ISO_EXTERNAL_AUTHENTICATE, cmc_sam_authenticate_key),
    TIMECOS(TG_ISO_VERIFY, run_timecos),
    TIMECOS(TG_ISO_SELECT, run_timecos),
    TIMECOS(TG_ISO_READ_BINARY, run_timecos),
    TIMECOS(TG_ISO_READ_RECORD, run_timecos),
    TIMECOS(TG_ISO_UPDATE_BINARY, run_timecos),
    TIMECOS(TG_ISO_UPDATE_RECORD, run_timecos),
    TIMECOS(TG_ISO_APPEND_RECORD, run_timecos),
    TIMECOS(TG_ISO_READ_BINARY | TG_TIMECOS_SECURE, run_timecos),
    TIMECOS(TG_ISO_READ_RECORD | TG_TIMECOS_SECURE, run_timecos),
    TIMECOS(TG_ISO_UPDATE_BINARY | TG_TIMECOS_SECURE, run_timecos),
    TIMECOS(TG_ISO_UPDATE_RECORD | TG_TIMECOS_SECURE, run_timecos),
    TIMECOS(TG_ISO_APPEND_RECORD | TG_TIMECOS_SECURE, run_timecos),
    TIMECOS(CMC_SAM_CREATE_FILE, run_timecos),
    TIMECOS(CMC_SAM_WRITE_KEY, run_timecos),
    TIMECOS(CMC_SAM_WRITE_KEY_SECURE, run_timecos),
};
/* clang-format on */

static struct cmc_sam sam_of(const struct tg_chip_context *chip)
{
    struct cmc_sam_memory *memory = chip->memory;
    struct cmc_sam_session *session = chip->session;

    return (struct cmc_sam){ .memory = memory,
                             .session = session,
                             .work = &session->work,
                             .os = { TG_FS(memory->files), &session->os, .random = chip->random } };
}

static void manufacture(struct tg_chip_context *chip)
{
    struct cmc_sam_memory *memory = chip->memory;

    memory->state = CMC_STATE_MANUFACTURED;
    TG_STORE(memory->uses_left, CMC_UNSET);
    TG_STORE(memory->trp, CMC_UNSET);
    tg_timecos_manufacture(TG_FS(memory->files), TG_SPAN(cmc_transport_key), TRANSPORT_STATE);
}

static void power_up(struct tg_chip_context *chip)
{
    struct cmc_sam sam = sam_of(chip);

    tg_timecos_power_up(&sam.os);
    sam.session->counting = TG_LOAD(sam.memory->uses_left) != CMC_UNSET;
    sam.session->bound_trp = TG_LOAD(sam.memory->trp);
}

static uint16_t check_form(const struct tg_chip_context *chip, const struct command *command,
                           const struct tg_apdu *apdu)
{
    if (apdu->p1 < command->p1_min || apdu->p1 > command->p1_max || apdu->p2 < command->p2_min ||
        apdu->p2 > command->p2_max)
        return TG_SW_WRONG_P1P2;
    if (command->lc != ANY && apdu->data.size != (size_t)command->lc)
        return TG_SW_WRONG_LENGTH;
    if (command->le != ANY && !tg_chip_le_is(chip, apdu, (size_t)command->le))
        return TG_SW_WRONG_LENGTH;
    return TG_SW_OK;
}

static bool is_among(uint8_t member, unsigned set)
{
    return member <= CMC_SAM_COMBO && (set >> member & 1U);
}

static bool is_allowed(const struct cmc_sam *sam, const struct command *command)
{
    return is_among(sam->memory->type, command->types) &&
           is_among(sam->memory->state, command->states) &&
           (cmc_sam_flags(sam) & command->needs) == command->needs;
}

static uint16_t run(struct tg_chip_context *chip, struct cmc_sam *sam, const struct tg_apdu *apdu,
                    struct tg_writer *out)
{
    uint16_t sw;
    const struct command *command = TG_COMMAND_ROW(commands, apdu, &sw);

    if (!command)
        return sw;
    sw = check_form(chip, command, apdu);
    if (sw == TG_SW_OK && command->check)
        sw = command->check(sam, apdu);
    if (sw != TG_SW_OK)
        return sw;
    return is_allowed(sam, command) ? command->run(sam, apdu, out) : TG_SW_CONDITIONS;
}

static uint16_t process(struct tg_chip_context *chip, const struct tg_apdu *apdu,
                        struct tg_writer *out)
{
    struct cmc_sam sam = sam_of(chip);
    uint16_t sw = run(chip, &sam, apdu, out);

    if (sw == TG_SW_OK)
        sam.work->previous = tg_apdu_code(apdu);
    else
        tg_wipe(sam.work, sizeof *sam.work);
    if (tg_sw_counts_tries(sw))
        tg_timecos_set_state(&sam.os, 0);
    tg_wipe(&sam.scratch, sizeof sam.scratch);
    return sw;
}

static const uint8_t historical_bytes[] = { 't', 'a', 'p', 'g', 'a', 't', 'e', ' ', 'C', 'M', 'C' };

const struct tg_chip_kind cmc_sam_kind = {
    .name = "cmc-sam",
    .is_sam = true,
    .dictionary = &cmc_sam_dictionary,
    .historical_bytes = { historical_bytes, sizeof historical_bytes },
    .layout = 1,
    .memory_size = sizeof(struct cmc_sam_memory),
    .session_size = sizeof(struct cmc_sam_session),
    .manufacture = manufacture,
    .power_up = power_up,
    .process = process,
};
