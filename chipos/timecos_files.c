#include "chipos/timecos_files.h"

enum {
    SHORT_FORM_SIZE = 7,
    LONG_FORM_SIZE = 12,
    DF_NAME_MIN = 5,
    DF_NAME_MAX = 16,
    RECORDS_MIN = 2,
    RECORD_SIZE_MAX = 178,
    DEPTH_MAX = 3, /* the MF counts */
    SFI_MAX = 0x1E,
    SFI_BITS = 0x1F,
};

struct tg_file *tg_timecos_key_file(struct tg_fs fs, uint8_t directory)
{
    struct tg_file *file = tg_fs_by_id(fs, directory, TG_TIMECOS_KEY_FILE_ID);

    return file && file->attributes[TG_TIMECOS_FILE_TYPE] == TG_TIMECOS_KEY_FILE ? file : NULL;
}

static uint16_t get_directory(struct tg_reader *in, struct tg_file_plan *plan)
{
    static const uint8_t transport_code[] = { 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF };

    plan->kind = TG_FILE_DIRECTORY;
    plan->attributes[TG_TIMECOS_WRITE_RIGHT] = tg_get_u8(in);
    plan->attributes[TG_TIMECOS_ERASE_RIGHT] = tg_get_u8(in);
    if (plan->id == TG_FS_MF_ID) {
        if (in->rest.size != sizeof transport_code)
            return TG_SW_WRONG_LENGTH;
        return tg_span_equal(in->rest, TG_SPAN(transport_code)) ? TG_SW_OK : TG_SW_WRONG_DATA;
    }
    tg_get_u24(in);
    plan->name = tg_get_rest(in);
    return plan->name.size < DF_NAME_MIN || plan->name.size > DF_NAME_MAX ? TG_SW_WRONG_LENGTH
                                                                          : TG_SW_OK;
}

static uint16_t get_key_file(struct tg_reader *in, struct tg_file_plan *plan)
{
    plan->kind = TG_FILE_VARIABLE;
    plan->attributes[TG_TIMECOS_FCI_FILE] = tg_get_u8(in);
    plan->attributes[TG_TIMECOS_WRITE_RIGHT] = tg_get_u8(in);
    tg_get_u16(in);
    return tg_reader_done(in) ? TG_SW_OK : TG_SW_WRONG_LENGTH;
}

static uint16_t get_purse(struct tg_reader *in, struct tg_file_plan *plan)
{
    plan->kind = TG_FILE_BINARY;
    plan->space = TG_TIMECOS_PURSE_SIZE;
    plan->attributes[TG_TIMECOS_USE_RIGHT] = tg_get_u8(in);
    plan->attributes[TG_TIMECOS_TAC_KEY_ID] = tg_get_u8(in);
    tg_get_u8(in);
    plan->attributes[TG_TIMECOS_LOG_FILE] = tg_get_u8(in);
    return tg_reader_done(in) ? TG_SW_OK : TG_SW_WRONG_LENGTH;
}

/* Turns an EF's type and space, as the command gave them, into the tree's terms. */
static uint16_t shape_ef(struct tg_file_plan *plan)
{
    uint8_t protection = plan->attributes[TG_TIMECOS_FILE_TYPE] & TG_TIMECOS_PROTECTION;
    uint8_t type = plan->attributes[TG_TIMECOS_FILE_TYPE] ^ protection;
    unsigned records = plan->space >> 8;

    if (protection == TG_TIMECOS_WITH_DES || plan->space == 0 || plan->sfi > SFI_MAX ||
        plan->id == TG_FS_MF_ID)
        return TG_SW_WRONG_DATA;
    if (type == TG_TIMECOS_BINARY || type == TG_TIMECOS_VARIABLE) {
        plan->kind = type == TG_TIMECOS_BINARY ? TG_FILE_BINARY : TG_FILE_VARIABLE;
        return TG_SW_OK;
    }
    plan->kind = type == TG_TIMECOS_FIXED ? TG_FILE_FIXED : TG_FILE_CYCLIC;
    plan->record_size = (uint8_t)plan->space;
    plan->space = (uint16_t)(records * plan->record_size);
    if ((type != TG_TIMECOS_FIXED && type != TG_TIMECOS_CYCLIC) || records < RECORDS_MIN ||
        records > TG_FS_RECORDS_MAX || plan->record_size == 0 ||
        plan->record_size > RECORD_SIZE_MAX)
        return TG_SW_WRONG_DATA;
    return TG_SW_OK;
}

static uint16_t get_short_ef(struct tg_reader *in, struct tg_file_plan *plan)
{
    plan->sfi = (plan->id & SFI_BITS) <= SFI_MAX ? plan->id & SFI_BITS : 0;
    plan->attributes[TG_TIMECOS_READ_RIGHT] = tg_get_u8(in);
    plan->attributes[TG_TIMECOS_WRITE_RIGHT] = tg_get_u8(in);
    tg_get_u8(in);
    plan->attributes[TG_TIMECOS_KEY_CHOICE] = tg_get_u8(in);
    return tg_reader_done(in) ? shape_ef(plan) : TG_SW_WRONG_LENGTH;
}

static uint16_t get_long_ef(struct tg_reader *in, struct tg_file_plan *plan)
{
    plan->id = tg_get_u16(in);
    tg_get_u8(in);
    plan->fill = tg_get_u8(in);
    plan->attributes[TG_TIMECOS_FILE_TYPE] = tg_get_u8(in);
    plan->space = tg_get_u16(in);
    plan->sfi = tg_get_u8(in);
    plan->attributes[TG_TIMECOS_KEY_CHOICE] = tg_get_u8(in);
    plan->attributes[TG_TIMECOS_READ_RIGHT] = tg_get_u8(in);
    plan->attributes[TG_TIMECOS_WRITE_RIGHT] = tg_get_u8(in);
    return shape_ef(plan);
}

static uint16_t get_plan(const struct tg_timecos *os, const struct tg_apdu *apdu,
                         struct tg_file_plan *plan)
{
    struct tg_reader in = tg_reader_of(apdu->data);

    *plan = (struct tg_file_plan){ .id = (uint16_t)(apdu->p1 << 8 | apdu->p2) };
    if (apdu->data.size < SHORT_FORM_SIZE)
        return TG_SW_WRONG_LENGTH;
    if (apdu->data.size == LONG_FORM_SIZE)
        return get_long_ef(&in, plan);

    plan->attributes[TG_TIMECOS_FILE_TYPE] = tg_get_u8(&in);
    plan->space = tg_get_u16(&in);
    switch (plan->attributes[TG_TIMECOS_FILE_TYPE]) {
    case TG_TIMECOS_DIRECTORY:
        return get_directory(&in, plan);
    case TG_TIMECOS_KEY_FILE:
        return get_key_file(&in, plan);
    case TG_TIMECOS_PURSE:
        return os->has_purses ? get_purse(&in, plan) : TG_SW_WRONG_DATA;
    default:
        return get_short_ef(&in, plan);
    }
}

static bool is_deepest(struct tg_fs fs, const struct tg_file *directory)
{
    for (int depth = 1; directory && depth < DEPTH_MAX; depth++)
        directory = tg_fs_by_number(fs, directory->parent);
    return directory != NULL;
}

static uint16_t create_mf(struct tg_timecos *os, const struct tg_file_plan *plan)
{
    uint16_t sw = tg_fs_create(os->fs, TG_FS_NO_FILE, plan);

    if (sw == TG_SW_OK)
        tg_timecos_power_up(os);
    return sw;
}

uint16_t tg_timecos_create_file(struct tg_timecos *os, const struct tg_apdu *apdu,
                                struct tg_writer *out)
{
    const struct tg_file *directory = tg_fs_by_number(os->fs, os->session->selection.directory);
    struct tg_file_plan plan;
    uint16_t sw = get_plan(os, apdu, &plan);
    bool key_file = plan.attributes[TG_TIMECOS_FILE_TYPE] == TG_TIMECOS_KEY_FILE;

    (void)out;
    if (sw != TG_SW_OK)
        return sw;
    if (plan.id == TG_FS_MF_ID && plan.kind == TG_FILE_DIRECTORY)
        return create_mf(os, &plan);
    if (!directory)
        return TG_SW_NO_FILE;
    if (!tg_timecos_allows(os, directory->attributes[TG_TIMECOS_WRITE_RIGHT]))
        return TG_SW_SECURITY;
    if (key_file && plan.id != TG_TIMECOS_KEY_FILE_ID)
        return TG_SW_WRONG_DATA;
    if (!key_file && !tg_timecos_key_file(os->fs, directory->number))
        return TG_SW_CONDITIONS;
    if (plan.kind == TG_FILE_DIRECTORY && is_deepest(os->fs, directory))
        return TG_SW_WRONG_DATA;
    return tg_fs_create(os->fs, directory->number, &plan);
}

uint16_t tg_timecos_erase_directory(struct tg_timecos *os, const struct tg_apdu *apdu,
                                    struct tg_writer *out)
{
    struct tg_selection *selection = &os->session->selection;
    const struct tg_file *directory = tg_fs_by_number(os->fs, selection->directory);

    (void)out;
    if (apdu->p1 != 0 || apdu->p2 != 0)
        return TG_SW_WRONG_P1P2;
    if (apdu->data.size > 0)
        return TG_SW_WRONG_LENGTH;
    if (!directory)
        return TG_SW_NO_FILE;
    if (!tg_timecos_allows(os, directory->attributes[TG_TIMECOS_ERASE_RIGHT]))
        return TG_SW_SECURITY;
    tg_fs_erase(os->fs, selection->directory);
    selection->file = TG_FS_NO_FILE;
    tg_timecos_set_state(os, 0);
    tg_timecos_enter_directory(os);
    return TG_SW_OK;
}
