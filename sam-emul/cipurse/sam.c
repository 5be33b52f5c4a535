/* The chip: which application is selected, whether it is authorised, and what it may do. */
#include "sam-emul/cipurse/sam.h"

#include "chipos/commands.h"
#include "sam-emul/cipurse/internal.h"
#include "sam-emul/cipurse/nrg.h"

enum {
    FILES_SIZE = 12 * 1024,
    TRIES_SHOWN_MAX = 0x0F,
};

static const struct cipurse_sam_application *const applications[] = {
    &cipurse_sam_application,
    &cipurse_sam_generic_application,
    &nrg_sam_application,
};

/* What every command in an application needs from the files. */
struct setup {
    bool is_current; /* the file system has run no command since it was read */
    bool in_mf, in_sam_adf;
    bool is_complete;
    struct cipurse_sam_config config;
    struct cipurse_sam_info info;
};

struct session {
    struct cipurse_session os;
    uint8_t draft[FILES_SIZE];
    enum cipurse_sam_state state;
    bool all_authorized; /* at the MF, until the next reset */
    uint8_t type;        /* of the application that `state` and `work` belong to */
    struct setup setup;
    union {
        max_align_t alignment;
        uint8_t bytes[SAM_WORK_SIZE];
    } work;
};

static const struct cipurse_file *usable(const struct cipurse_file *file, uint8_t descriptor)
{
    return file && file->descriptor == descriptor && !file->provisional ? file : NULL;
}

const struct cipurse_file *cipurse_sam_ef(const struct cipurse_sam *sam, uint16_t fid,
                                          uint8_t descriptor)
{
    return usable(cipurse_os_ef(sam->os, fid), descriptor);
}

struct tg_span cipurse_sam_binary(const struct cipurse_sam *sam, uint16_t fid)
{
    const struct cipurse_file *file = cipurse_sam_ef(sam, fid, CIPURSE_FD_BINARY);

    return file ? cipurse_file_body(file) : TG_NO_BYTES;
}

uint16_t cipurse_sam_check_form(const struct tg_apdu *apdu, const struct tg_reader *in)
{
    if (apdu->p1 != 0 || apdu->p2 != 0)
        return CIPURSE_SAM_SW_WRONG_P1P2;
    return tg_reader_done(in) ? TG_SW_OK : TG_SW_WRONG_LENGTH;
}

bool cipurse_sam_has_use(const struct cipurse_sam *sam, unsigned uses)
{
    return sam->info.use == CIPURSE_SAM_USE_GENERAL || (uses & 1U << sam->info.use) != 0;
}

void cipurse_sam_drop_session(struct cipurse_sam *sam)
{
    tg_wipe(sam->work, SAM_WORK_SIZE);
    sam->state = SAM_AUTHORIZED;
}

uint16_t cipurse_sam_end_session(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                                 struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    uint16_t sw = cipurse_sam_check_form(apdu, &in);

    (void)out;
    if (sw == TG_SW_OK)
        cipurse_sam_drop_session(sam);
    return sw;
}

uint16_t cipurse_sam_verify_password(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                                     struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    struct tg_span offered = tg_get_span(&in, CIPURSE_SAM_PASSWORD_SIZE);
    struct tg_reader file = tg_reader_of(cipurse_sam_binary(sam, CIPURSE_SAM_FID_PASSWORD));
    struct tg_span password = tg_get_span(&file, CIPURSE_SAM_PASSWORD_SIZE);
    uint8_t tries = tg_get_u8(&file);
    uint8_t most = tg_get_u8(&file);
    uint16_t sw = cipurse_sam_check_form(apdu, &in);

    (void)out;
    if (sw != TG_SW_OK)
        return sw;
    if (!tg_reader_done(&file))
        return TG_SW_CONDITIONS;
    cipurse_sam_drop_session(sam);
    sam->state = SAM_SELECTED;
    if (tries == 0)
        return TG_SW_BLOCKED;
    bool right = tg_secret_equal(offered, password);

    tries = right ? most : (uint8_t)(tries - 1);
    cipurse_os_write(sam->os, cipurse_os_ef(sam->os, CIPURSE_SAM_FID_PASSWORD),
                     CIPURSE_SAM_PASSWORD_SIZE, tg_span_of(&tries, 1));
    if (!right)
        return (uint16_t)(TG_SW_TRIES_LEFT | (tries < TRIES_SHOWN_MAX ? tries : TRIES_SHOWN_MAX));
    sam->state = SAM_AUTHORIZED;
    return TG_SW_OK;
}

static struct cipurse_sam_config config_of(const struct cipurse_os *os)
{
    const struct cipurse_file *file =
        usable(cipurse_os_mf_ef(os, CIPURSE_SAM_FID_CONFIG), CIPURSE_FD_BINARY);
    struct cipurse_sam_config config;

    if (file && cipurse_sam_parse_config(cipurse_file_body(file), &config))
        return config;
    return (struct cipurse_sam_config){ 0 };
}

static bool in_mf(const struct cipurse_os *os)
{
    return cipurse_os_df(os)->home == CIPURSE_HOME_MF;
}

static void entered(struct cipurse_os *os)
{
    struct session *session = os->chip->session;
    bool authorized = session->all_authorized || config_of(os).authority == CIPURSE_SAM_BY_RESET;

    tg_wipe(&session->work, sizeof session->work);
    session->state = authorized ? SAM_AUTHORIZED : SAM_SELECTED;
    session->type = 0;
}

static void authenticated(struct cipurse_os *os, uint8_t key_number)
{
    struct session *session = os->chip->session;
    struct cipurse_sam_config config = config_of(os);

    if (in_mf(os) && config.authority == CIPURSE_SAM_BY_MF_KEY && config.mf_key == key_number)
        session->all_authorized = true;
}

static uint16_t run_in_mf(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                          struct tg_writer *out)
{
    struct session *session = sam->chip->session;

    if (tg_apdu_code(apdu) != CIPURSE_SAM_VERIFY_PASSWORD)
        return CIPURSE_NOT_OWN;
    if (sam->config.authority != CIPURSE_SAM_BY_MF_PASSWORD)
        return TG_SW_CONDITIONS;
    uint16_t sw = cipurse_sam_verify_password(sam, apdu, out);

    session->all_authorized = sw == TG_SW_OK;
    return sw;
}

static const struct cipurse_sam_command *command_of(const struct cipurse_sam_application *in,
                                                    const struct tg_apdu *apdu)
{
    uint16_t unknown;

    return tg_command_row(in->commands, in->count, sizeof in->commands[0], apdu, &unknown);
}

/* Its row in the application of that type; NULL if either is missing. */
static const struct cipurse_sam_command *find(uint8_t type, const struct tg_apdu *apdu)
{
    for (size_t i = 0; i < TG_COUNT(applications); i++)
        if (applications[i]->type == type)
            return command_of(applications[i], apdu);
    return NULL;
}

static bool any_application_has(const struct tg_apdu *apdu)
{
    for (size_t i = 0; i < TG_COUNT(applications); i++)
        if (command_of(applications[i], apdu))
            return true;
    return false;
}

static uint16_t run_in_adf(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                           struct tg_writer *out)
{
    struct session *session = sam->chip->session;
    const struct cipurse_sam_command *command = find(sam->info.type, apdu);

    if (!session->setup.is_complete && any_application_has(apdu))
        return TG_SW_CONDITIONS;
    if (!command)
        return CIPURSE_NOT_OWN;
    /* EF.SAMInfo may have been rewritten, and one type must not read another's work. */
    if (session->type != sam->info.type && sam->state != SAM_SELECTED)
        cipurse_sam_drop_session(sam);
    session->type = sam->info.type;
    session->state = sam->state;
    if (!cipurse_sam_has_use(sam, command->uses))
        return CIPURSE_SAM_SW_WRONG_USE;
    if (!(command->states & sam->state))
        return CIPURSE_SAM_SW_WRONG_STATE;
    uint16_t sw = command->run(sam, apdu, out);

    session->state = sam->state;
    return sw == TG_SW_OK && sam->counter_low ? CIPURSE_SAM_SW_COUNTER_LOW : sw;
}

/* An open transaction may be dropped at any command, so what it shows is read each time. */
static struct setup setup_of(const struct cipurse_sam *sam)
{
    struct setup setup = {
        .is_current = !sam->os->session->in_transaction,
        .in_mf = in_mf(sam->os),
        .in_sam_adf = cipurse_os_df(sam->os)->descriptor == CIPURSE_FD_SAM_ADF,
        .config = config_of(sam->os),
    };

    setup.is_complete =
        cipurse_sam_parse_info(cipurse_sam_binary(sam, CIPURSE_SAM_FID_INFO), &setup.info) &&
        cipurse_sam_binary(sam, CIPURSE_SAM_FID_PASSWORD).size > 0;
    return setup;
}

static uint16_t run(struct cipurse_os *os, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct session *session = os->chip->session;
    struct cipurse_sam sam = {
        .chip = os->chip,
        .os = os,
        .state = session->state,
        .work = &session->work,
    };
    uint16_t sw = CIPURSE_NOT_OWN;

    if (!session->setup.is_current)
        session->setup = setup_of(&sam);
    sam.config = session->setup.config;
    sam.info = session->setup.info;
    if (session->setup.in_mf)
        sw = run_in_mf(&sam, apdu, out);
    else if (session->setup.in_sam_adf)
        sw = run_in_adf(&sam, apdu, out);
    if (sw == CIPURSE_NOT_OWN)
        session->setup.is_current = false;
    return sw;
}

static const struct cipurse_product product = {
    .name = { 'S', 'A', 'M' },
    .files_size = FILES_SIZE,
    .is_sam = true,
    .run = run,
    .entered = entered,
    .authenticated = authenticated,
};

static void garbled(struct tg_chip_context *chip)
{
    cipurse_os_garbled(&product, chip);
}

static uint16_t process(struct tg_chip_context *chip, const struct tg_apdu *apdu,
                        struct tg_writer *out)
{
    return cipurse_os_process(&product, chip, apdu, out);
}

static void manufacture(struct tg_chip_context *chip)
{
    struct cipurse_os os = cipurse_os_of(&product, chip);

    cipurse_sam_deliver(&os);
}

static void power_up(struct tg_chip_context *chip)
{
    struct session *session = chip->session;

    session->state = SAM_SELECTED;
}

static const uint8_t historical_bytes[] = "tapgate CIPURSE";

const struct tg_chip_kind cipurse_sam_kind = {
    .name = "cipurse-sam",
    .is_sam = true,
    .dictionary = &cipurse_sam_dictionary,
    .historical_bytes = { historical_bytes, sizeof historical_bytes - 1 },
    .layout = 1,
    .memory_size = FILES_SIZE,
    .session_size = sizeof(struct session),
    .manufacture = manufacture,
    .power_up = power_up,
    .process = process,
    .garbled = garbled,
};
