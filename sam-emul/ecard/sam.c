#include "sam-emul/ecard/sam.h"

#include "chipos/commands.h"
#include "sam-emul/ecard/internal.h"

enum need {
    NO_P1P2 = 1 << 0,     /* both are zero */
    APPLICATION = 1 << 1, /* it is the current directory */
    UNLOCKED = 1 << 2,
    ALIVE = 1 << 3,     /* not locked for good */
    STARTS = 1 << 4,    /* drops whatever work was under way, even if it is then refused */
    CONTINUES = 1 << 5, /* its INIT command went before */
    OPEN = ALIVE | UNLOCKED,
    TRANSACTION = OPEN | APPLICATION | NO_P1P2,
};

/* T=0 fetches its held answers before a command gets here, so nothing is ever waiting. */
static uint16_t get_response(struct ecard_sam *sam, const struct tg_apdu *apdu,
                             struct tg_writer *out)
{
    (void)sam;
    (void)out;
    return apdu->le == TG_LE_NONE ? TG_SW_WRONG_LENGTH : TG_SW_NO_DIAGNOSIS;
}

static uint16_t secure_read(struct ecard_sam *sam, const struct tg_apdu *apdu,
                            struct tg_writer *out)
{
    (void)sam;
    (void)apdu;
    (void)out;
    return ECARD_SW_NO_SECURE_MESSAGING;
}

static const struct command {
    uint16_t code;
    unsigned needs;
    ecard_handler *run;
} commands[] = {
    { TG_ISO_SELECT, STARTS, ecard_select },
    { TG_ISO_READ_RECORD, OPEN, ecard_read },
    { TG_ISO_READ_RECORD | TG_TIMECOS_SECURE, OPEN, secure_read },
    { TG_ISO_UPDATE_RECORD, OPEN, ecard_update },
    { ECARD_SAM_UPDATE_RECORD_MAC, OPEN, ecard_update },
    { TG_ISO_READ_BINARY, OPEN, ecard_read },
    { TG_ISO_READ_BINARY | TG_TIMECOS_SECURE, OPEN, secure_read },
    { TG_ISO_UPDATE_BINARY, OPEN, ecard_update },
    { ECARD_SAM_UPDATE_BINARY_MAC, OPEN, ecard_update },
    { TG_ISO_EXTERNAL_AUTHENTICATE, OPEN | NO_P1P2, ecard_authenticate },
    { TG_ISO_GET_RESPONSE, NO_P1P2, get_response },
    { TG_ISO_GET_CHALLENGE, ALIVE | NO_P1P2, ecard_get_challenge },
    { ECARD_SAM_WRITE_KEY, OPEN | NO_P1P2 | STARTS, ecard_write_key },
    { ECARD_SAM_INIT_FOR_DES, OPEN | STARTS, ecard_init_for_des },
    { ECARD_SAM_DES_CRYPT, OPEN | CONTINUES, ecard_des_crypt },
    { ECARD_SAM_UNBLOCK, ALIVE | APPLICATION | NO_P1P2, ecard_unblock },
    { ECARD_SAM_INIT_PURCHASE, TRANSACTION | STARTS, ecard_init_purchase },
    { ECARD_SAM_CREDIT_PURCHASE, TRANSACTION | CONTINUES, ecard_credit_purchase },
    { ECARD_SAM_INIT_IDENTIFY, TRANSACTION | STARTS, ecard_init_identify },
    { ECARD_SAM_CREDIT_IDENTIFY, TRANSACTION | CONTINUES, ecard_credit_identify },
    { ECARD_SAM_OFFLINE_CANCEL, TRANSACTION | STARTS, ecard_offline_cancel },
};

static struct ecard_sam sam_of(const struct tg_chip_context *chip)
{
    struct ecard_memory *memory = chip->memory;
    struct ecard_sam sam = { chip, memory, chip->session, TG_FS(memory->fs), NULL };

    sam.domain = ecard_domain_of(&sam, sam.session->selection.directory);
    return sam;
}

static uint16_t admit(const struct ecard_sam *sam, unsigned needs, const struct tg_apdu *apdu)
{
    if ((needs & ALIVE) && sam->domain->lock >= ECARD_LOCKED_FOR_GOOD)
        return ECARD_SW_LOCKED_FOR_GOOD;
    if ((needs & UNLOCKED) && sam->domain->lock != ECARD_UNLOCKED)
        return ECARD_SW_LOCKED;
    if ((needs & NO_P1P2) && (apdu->p1 != 0 || apdu->p2 != 0))
        return TG_SW_WRONG_P1P2;
    if ((needs & APPLICATION) && sam->domain != &sam->memory->application)
        return TG_SW_NO_CURRENT_EF;
    if ((needs & CONTINUES) && sam->session->work.awaits != tg_apdu_code(apdu))
        return ECARD_SW_WRONG_STATE;
    return TG_SW_OK;
}

static uint16_t run(struct ecard_sam *sam, const struct tg_apdu *apdu, struct tg_writer *out)
{
    uint16_t sw;
    const struct command *command = TG_COMMAND_ROW(commands, apdu, &sw);

    if (!command)
        return sw;
    if (sam->memory->mf.lock != ECARD_UNLOCKED)
        return ECARD_SW_LOCKED_FOR_GOOD;
    if (command->needs & STARTS)
        tg_wipe(&sam->session->work, sizeof sam->session->work);
    sw = admit(sam, command->needs, apdu);
    return sw == TG_SW_OK ? command->run(sam, apdu, out) : sw;
}

static uint16_t process(struct tg_chip_context *chip, const struct tg_apdu *apdu,
                        struct tg_writer *out)
{
    struct ecard_sam sam = sam_of(chip);
    uint16_t sw = run(&sam, apdu, out);

    sam.session->challenged = sw == TG_SW_OK && tg_apdu_code(apdu) == TG_ISO_GET_CHALLENGE;
    return sw;
}

static void manufacture(struct tg_chip_context *chip)
{
    struct ecard_sam sam = sam_of(chip);

    ecard_make_files(&sam);
    ecard_make_keys(&sam);
}

static void power_up(struct tg_chip_context *chip)
{
    struct ecard_session *session = chip->session;

    session->selection.directory = TG_FS_MF;
}

static const uint8_t historical_bytes[] = "tapgate E-card";

const struct tg_chip_kind ecard_sam_kind = {
    .name = "ecard-sam",
    .is_sam = true,
    .dictionary = &ecard_sam_dictionary,
    .historical_bytes = { historical_bytes, sizeof historical_bytes - 1 },
    .layout = 1,
    .memory_size = sizeof(struct ecard_memory),
    .session_size = sizeof(struct ecard_session),
    .manufacture = manufacture,
    .power_up = power_up,
    .process = process,
};
