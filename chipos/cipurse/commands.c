/* Which command works where and on what, and the rights that it needs. */
#include "chipos/commands.h"
#include "chipos/cipurse/internal.h"

/* What the current DF is. */
enum {
    MF = 1 << 0,
    ADF = 1 << 1,
    DEACTIVATED = 1 << 2,
    PXSE = 1 << 3,
    ACTIVE = MF | ADF,
    WITH_KEYS = ACTIVE | DEACTIVATED,
};

/* What a command must look like. An Le that nothing answers is let pass, as some hosts send one. */
enum {
    NO_P1P2 = 1 << 0,
    NO_DATA = 1 << 1,
    DATA = 1 << 2,
    LE = 1 << 3,
    BARE = NO_P1P2 | NO_DATA,
    READS = NO_DATA | LE,
};

enum {
    ANY = 0xFF,
    BINARY = CIPURSE_IS_BINARY,
    RECORDS = CIPURSE_HAS_RECORDS,
    CYCLIC = CIPURSE_IS_CYCLIC,
    VALUE = CIPURSE_IS_VALUE,
};

static uint16_t the_df(struct cipurse_call *call)
{
    call->file = cipurse_os_df(call->os);
    return TG_SW_OK;
}

static uint16_t the_file(struct cipurse_call *call)
{
    call->file = cipurse_os_current_ef(call->os);
    return call->file ? TG_SW_OK : the_df(call);
}

static uint16_t by_sfid(struct cipurse_call *call, uint8_t sfid)
{
    struct cipurse_os *os = call->os;

    if (sfid > CIPURSE_SFID_MAX)
        return CIPURSE_SW_WRONG_P1P2;
    if (sfid == 0) {
        call->file = cipurse_os_current_ef(os);
        return call->file ? TG_SW_OK : TG_SW_NO_CURRENT_EF;
    }
    call->file = cipurse_store_ef_by_sfid(cipurse_os_view(os), os->session->home, sfid);
    if (!call->file)
        return TG_SW_NO_FILE;
    cipurse_os_select_ef(os, call->file);
    return TG_SW_OK;
}

static uint16_t by_offset(struct cipurse_call *call)
{
    const struct tg_apdu *apdu = call->apdu;
    bool names_file = apdu->p1 & TG_BINARY_BY_SFI;

    call->position = names_file ? apdu->p2 : (size_t)apdu->p1 << 8 | apdu->p2;
    return by_sfid(call, names_file ? (uint8_t)(apdu->p1 - TG_BINARY_BY_SFI) : 0);
}

static uint16_t by_record(struct cipurse_call *call)
{
    call->position = call->apdu->p1;
    return by_sfid(call, tg_record_sfi(call->apdu));
}

struct command {
    uint16_t code;
    uint8_t places;
    uint8_t form;
    uint8_t traits;
    uint16_t (*locate)(struct cipurse_call *call); /* the file whose rights apply */
    cipurse_handler *run;
};

static const struct command commands[] = {
    /* command, where, form, file types, which file, handler */
    { CIPURSE_SELECT, ANY, 0, ANY, NULL, cipurse_run_select },
    { CIPURSE_CREATE_FILE, ACTIVE, DATA, ANY, the_df, cipurse_run_create },
    { CIPURSE_DELETE_FILE, ACTIVE, 0, ANY, the_df, cipurse_run_delete },
    { CIPURSE_FORMAT_ALL, MF, NO_P1P2 | DATA, ANY, the_df, cipurse_run_format },
    { CIPURSE_ACTIVATE_FILE, ADF | DEACTIVATED, BARE, ANY, the_df, cipurse_run_activate },
    { CIPURSE_DEACTIVATE_FILE, ADF, BARE, ANY, the_df, cipurse_run_deactivate },
    { CIPURSE_READ_ATTRIBUTES, ACTIVE, BARE, ANY, the_file, cipurse_run_read_attributes },
    { CIPURSE_UPDATE_ATTRIBUTES, ACTIVE, NO_P1P2 | DATA, ANY, the_file,
      cipurse_run_update_attributes },
    { CIPURSE_UPDATE_KEY, ACTIVE, DATA, ANY, the_df, cipurse_run_update_key },
    { CIPURSE_UPDATE_KEY_ATTRIBUTES, ACTIVE, DATA, ANY, the_df, cipurse_run_update_key_attributes },
    { CIPURSE_GET_CHALLENGE, WITH_KEYS, BARE | LE, ANY, NULL, cipurse_run_get_challenge },
    { CIPURSE_MUTUAL_AUTHENTICATE, WITH_KEYS, DATA, ANY, NULL, cipurse_run_authenticate },
    { CIPURSE_READ_BINARY, ACTIVE, READS, BINARY, by_offset, cipurse_run_read_binary },
    { CIPURSE_UPDATE_BINARY, ACTIVE, DATA, BINARY, by_offset, cipurse_run_update_binary },
    { CIPURSE_READ_RECORD, ACTIVE, READS, RECORDS, by_record, cipurse_run_read_record },
    { CIPURSE_UPDATE_RECORD, ACTIVE, DATA, RECORDS, by_record, cipurse_run_update_record },
    { CIPURSE_APPEND_RECORD, ACTIVE, DATA, CYCLIC, by_record, cipurse_run_append_record },
    { CIPURSE_READ_VALUE, ACTIVE, READS, VALUE, by_record, cipurse_run_read_value },
    { CIPURSE_INCREASE_VALUE, ACTIVE, DATA, VALUE, by_record, cipurse_run_increase },
    { CIPURSE_DECREASE_VALUE, ACTIVE, DATA, VALUE, by_record, cipurse_run_decrease },
    { CIPURSE_LIMITED_INCREASE, ACTIVE, DATA, VALUE, by_record, cipurse_run_limited_increase },
    { CIPURSE_LIMITED_DECREASE, ACTIVE, DATA, VALUE, by_record, cipurse_run_limited_decrease },
    { CIPURSE_PERFORM_TRANSACTION, ACTIVE, BARE, ANY, NULL, cipurse_run_perform },
    { CIPURSE_CANCEL_TRANSACTION, ACTIVE, BARE, ANY, NULL, cipurse_run_cancel },
};

/* An SMR has four rules, one for each group. A rule is a command's mode above an answer's. */
enum {
    MODE_BITS = 2,
    MODE_MASK = 3, /* and the mode that is reserved */
};

static unsigned rule_of(uint16_t smr, unsigned group)
{
    return group == 0 ? 0 : (unsigned)smr >> 4 * (4 - group) & 0x0F;
}

bool cipurse_rights_are_sound(const struct cipurse_rights *rights, size_t key_count)
{
    for (unsigned shift = 0; shift < 16; shift += MODE_BITS)
        if ((rights->smr >> shift & MODE_MASK) == MODE_MASK)
            return false;
    return rights->key_count <= key_count;
}

uint16_t cipurse_os_permit(struct cipurse_os *os, const struct cipurse_file *file, uint16_t code)
{
    const struct cipurse_groups *groups = cipurse_groups_of(code);
    const struct cipurse_file *kept =
        file->provisional ? NULL : cipurse_store_twin(cipurse_os_memory(os), file);
    struct cipurse_rights rights = cipurse_file_rights(kept ? kept : file);
    unsigned granted = 0;

    if (!groups || rights.art[0] & groups->access)
        return TG_SW_OK;
    for (unsigned key = 1; key <= rights.key_count; key++)
        if (file->home == os->session->home && os->session->levels & 1U << (key - 1))
            granted |= rights.art[key];
    unsigned rule = rule_of(rights.smr, groups->sm);

    if (!(granted & groups->access) || os->command_mode < rule >> MODE_BITS ||
        os->answer_mode < (rule & MODE_MASK))
        return TG_SW_SECURITY;
    os->needed_mode = (uint8_t)(rule >> MODE_BITS);
    return TG_SW_OK;
}

static unsigned place_of(const struct cipurse_file *df)
{
    if (df->descriptor == CIPURSE_FD_PXSE)
        return PXSE;
    if (df->home == CIPURSE_HOME_MF)
        return MF;
    return cipurse_directory_of(df)->deactivated ? DEACTIVATED : ADF;
}

static uint16_t check_form(unsigned form, const struct tg_apdu *apdu)
{
    if (form & NO_P1P2 && (apdu->p1 != 0 || apdu->p2 != 0))
        return CIPURSE_SW_WRONG_P1P2;
    if (form & (apdu->data.size > 0 ? NO_DATA : DATA) || (form & LE && apdu->le == TG_LE_NONE))
        return TG_SW_WRONG_LENGTH;
    return TG_SW_OK;
}

static uint16_t admit(const struct command *command, struct cipurse_call *call)
{
    uint16_t sw = check_form(command->form, call->apdu);

    if (sw != TG_SW_OK || !command->locate)
        return sw;
    sw = command->locate(call);
    if (sw != TG_SW_OK)
        return sw;
    if (!cipurse_file_is(call->file, command->traits))
        return TG_SW_WRONG_FILE_TYPE;
    return cipurse_os_permit(call->os, call->file, command->code);
}

uint16_t cipurse_os_dispatch(struct cipurse_os *os, const struct tg_apdu *apdu,
                             struct tg_writer *out)
{
    const struct cipurse_file *df = cipurse_os_df(os);
    struct cipurse_call call = { .os = os, .apdu = apdu, .out = out };
    uint16_t sw = CIPURSE_NOT_OWN;

    if (!df)
        return TG_SW_MEMORY_FAILURE;
    unsigned place = place_of(df);

    if (place & ACTIVE && os->product->run)
        sw = os->product->run(os, apdu, out);
    if (sw != CIPURSE_NOT_OWN)
        return sw;
    const struct command *command = TG_COMMAND_ROW(commands, apdu, &sw);

    if (place == DEACTIVATED && !(command && command->places & place))
        return CIPURSE_SW_DEACTIVATED;
    if (!command)
        return sw;
    if (!(command->places & place))
        return TG_SW_UNSUPPORTED;
    sw = admit(command, &call);
    return sw == TG_SW_OK ? command->run(&call) : sw;
}
