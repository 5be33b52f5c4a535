/* The current files, SELECT, and the lists that EF.FILELIST and a PxSE give. */
#include "chipos/cipurse/internal.h"
#include "core/tlv.h"

const struct cipurse_file *cipurse_os_df(const struct cipurse_os *os)
{
    return cipurse_store_df(cipurse_os_view(os), os->session->home);
}

const struct cipurse_file *cipurse_os_ef(const struct cipurse_os *os, uint16_t fid)
{
    return cipurse_store_ef(cipurse_os_view(os), os->session->home, fid);
}

const struct cipurse_file *cipurse_os_mf_ef(const struct cipurse_os *os, uint16_t fid)
{
    return cipurse_store_ef(cipurse_os_view(os), CIPURSE_HOME_MF, fid);
}

const struct cipurse_file *cipurse_os_current_ef(const struct cipurse_os *os)
{
    return os->session->has_ef ? cipurse_os_ef(os, os->session->ef) : NULL;
}

void cipurse_os_select_ef(struct cipurse_os *os, const struct cipurse_file *ef)
{
    os->session->has_ef = true;
    os->session->ef = cipurse_file_fid(ef);
}

void cipurse_os_enter(struct cipurse_os *os, uint8_t home)
{
    cipurse_os_end_channel(os);
    os->session->home = home;
    os->session->has_ef = false;
    if (os->product->entered && cipurse_os_df(os))
        os->product->entered(os);
}

void cipurse_os_put_file_list(const struct cipurse_os *os, struct tg_writer *out)
{
    uint8_t home = os->session->home;
    const struct cipurse_file *file = NULL;

    while ((file = cipurse_store_next(cipurse_os_view(os), file))) {
        bool is_child = cipurse_file_is(file, CIPURSE_IS_DF)
                            ? home == CIPURSE_HOME_MF && file->home != home
                            : file->home == home;

        if (!is_child)
            continue;
        tg_put_u16(out, cipurse_file_fid(file));
        tg_put_u8(out, file->sfid);
        tg_put_u8(out, file->descriptor);
    }
}

static void put_nested(struct tg_writer *out, uint16_t tag, const struct tg_writer *value)
{
    out->spoiled = out->spoiled || value->spoiled;
    tg_put_tlv(out, tag, tg_written(value));
}

static void put_proprietary(struct tg_writer *out, const struct cipurse_file *df)
{
    const struct cipurse_directory *directory = cipurse_directory_of(df);

    if (directory->proprietary_size > 0)
        tg_put_tlv(out, CIPURSE_TAG_PROPRIETARY,
                   tg_span_of(directory->proprietary, directory->proprietary_size));
}

/* The next activated application that is registered with a PxSE. */
static const struct cipurse_file *next_member(struct cipurse_store store,
                                              const struct cipurse_file *pxse,
                                              const struct cipurse_file *file)
{
    while ((file = cipurse_store_next(store, file)))
        if (cipurse_directory_is_registered(file, cipurse_directory_aid(pxse)) &&
            !cipurse_directory_of(file)->deactivated)
            break;
    return file;
}

/* The DF that becomes current when `df` is selected. */
static const struct cipurse_file *destination(struct cipurse_store store,
                                              const struct cipurse_file *df)
{
    const struct cipurse_file *member = NULL;

    while (df->descriptor == CIPURSE_FD_PXSE && (member = next_member(store, df, member)))
        if (cipurse_directory_of(member)->type & CIPURSE_PXSE_SELECTS)
            return member;
    return df;
}

static void put_members(struct tg_writer *out, struct cipurse_store store,
                        const struct cipurse_file *pxse)
{
    uint8_t list_bytes[TG_ANSWER_MAX];
    struct tg_writer list = TG_WRITER(list_bytes);
    const struct cipurse_file *member = NULL;

    while ((member = next_member(store, pxse, member))) {
        uint8_t entry_bytes[INT8_MAX];
        struct tg_writer entry = TG_WRITER(entry_bytes);

        tg_put_tlv(&entry, CIPURSE_TAG_ENTRY_AID, cipurse_directory_aid(member));
        if (member == destination(store, pxse) &&
            cipurse_directory_of(member)->type & CIPURSE_PXSE_SHOWS_FCP)
            put_proprietary(&entry, member);
        put_nested(&list, CIPURSE_TAG_ENTRY, &entry);
    }
    put_nested(out, CIPURSE_TAG_LIST, &list);
}

static void put_fci(struct tg_writer *out, struct cipurse_store store,
                    const struct cipurse_file *df)
{
    uint8_t bytes[TG_ANSWER_MAX];
    struct tg_writer fci = TG_WRITER(bytes);

    if (df->home != CIPURSE_HOME_MF)
        tg_put_tlv(&fci, CIPURSE_TAG_AID, cipurse_directory_aid(df));
    if (df->descriptor == CIPURSE_FD_PXSE)
        put_members(&fci, store, df);
    else
        put_proprietary(&fci, df);
    if (fci.size > 0)
        put_nested(out, CIPURSE_TAG_FCI, &fci);
}

static uint16_t select_df(const struct cipurse_call *call, const struct cipurse_file *df)
{
    struct cipurse_store memory = cipurse_os_memory(call->os);

    if (!df)
        return TG_SW_NO_FILE;
    if (call->apdu->p2 != CIPURSE_SELECT_SILENTLY)
        put_fci(call->out, memory, df);
    if (call->out->spoiled)
        return TG_SW_WRONG_LENGTH;
    cipurse_os_enter(call->os, destination(memory, df)->home);
    return cipurse_directory_of(df)->deactivated ? CIPURSE_SW_SELECTED_DEACTIVATED : TG_SW_OK;
}

static uint16_t select_by_fid(const struct cipurse_call *call, uint16_t fid)
{
    const struct cipurse_file *ef = cipurse_os_ef(call->os, fid);
    const struct cipurse_file *df = cipurse_store_df_by_fid(cipurse_os_memory(call->os), fid);

    if (!ef)
        return df && df->descriptor == CIPURSE_FD_PXSE ? TG_SW_NO_FILE : select_df(call, df);
    cipurse_os_select_ef(call->os, ef);
    return cipurse_directory_of(cipurse_os_df(call->os))->deactivated
               ? CIPURSE_SW_SELECTED_DEACTIVATED
               : TG_SW_OK;
}

uint16_t cipurse_run_select(const struct cipurse_call *call)
{
    const struct tg_apdu *apdu = call->apdu;
    struct tg_reader in = tg_reader_of(apdu->data);

    if (apdu->p2 != 0 && apdu->p2 != CIPURSE_SELECT_SILENTLY)
        return CIPURSE_SW_WRONG_P1P2;
    if (apdu->p1 == TG_SELECT_BY_NAME)
        return select_df(call, cipurse_store_df_by_aid(cipurse_os_memory(call->os), apdu->data));
    if (apdu->p1 != TG_SELECT_BY_ID)
        return CIPURSE_SW_WRONG_P1P2;
    uint16_t fid = apdu->data.size > 0 ? tg_get_u16(&in) : CIPURSE_FID_MF;

    return tg_reader_done(&in) ? select_by_fid(call, fid) : TG_SW_WRONG_LENGTH;
}
