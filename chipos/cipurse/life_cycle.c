/* Deleting, formatting, activating and deactivating. */
#include "chipos/cipurse/internal.h"

static void remove_adf(struct cipurse_store store, uint8_t home)
{
    struct cipurse_file *kept = NULL;
    struct cipurse_file *file;

    while ((file = cipurse_store_next(store, kept))) {
        if (file->home == home)
            cipurse_store_remove(store, file);
        else
            kept = file;
    }
}

static uint16_t delete_df(struct cipurse_os *os, uint8_t home)
{
    uint8_t current = os->session->home;

    if (home == CIPURSE_HOME_MF)
        return CIPURSE_SW_PERMANENT;
    /* The rights that were checked are the current DF's, which say nothing of its siblings. */
    if (current != CIPURSE_HOME_MF && current != home)
        return TG_SW_NO_FILE;
    remove_adf(cipurse_os_memory(os), home);
    if (os->session->in_transaction)
        remove_adf(cipurse_os_view(os), home);
    if (current == home)
        cipurse_os_enter(os, CIPURSE_HOME_MF);
    return TG_SW_OK;
}

static uint16_t delete_file(struct cipurse_os *os, const struct cipurse_file *file)
{
    if (!file)
        return TG_SW_NO_FILE;
    if (cipurse_file_is(file, CIPURSE_IS_DF))
        return delete_df(os, file->home);
    if (cipurse_file_is_predefined(file))
        return CIPURSE_SW_PERMANENT;
    struct cipurse_store draft = cipurse_os_draft(os);

    /* The EF's FID stays selected, so that the command sent twice cannot go on to the DF. */
    cipurse_store_remove(draft, cipurse_store_twin(draft, file));
    return TG_SW_OK;
}

uint16_t cipurse_run_delete(const struct cipurse_call *call)
{
    struct cipurse_os *os = call->os;
    const struct tg_apdu *apdu = call->apdu;
    struct tg_reader in = tg_reader_of(apdu->data);

    if (apdu->p2 != 0 || (apdu->p1 != TG_SELECT_BY_ID && apdu->p1 != TG_SELECT_BY_NAME))
        return CIPURSE_SW_WRONG_P1P2;
    if (apdu->p1 == TG_SELECT_BY_NAME)
        return delete_file(os, cipurse_store_df_by_aid(cipurse_os_view(os), apdu->data));
    if (apdu->data.size == 0)
        return delete_file(os, os->session->has_ef ? cipurse_os_current_ef(os) : call->file);
    uint16_t fid = tg_get_u16(&in);
    const struct cipurse_file *ef = cipurse_os_ef(os, fid);

    if (!tg_reader_done(&in))
        return TG_SW_WRONG_LENGTH;
    return delete_file(os, ef ? ef : cipurse_store_df_by_fid(cipurse_os_view(os), fid));
}

uint16_t cipurse_run_format(const struct cipurse_call *call)
{
    struct cipurse_store store = cipurse_os_memory(call->os);
    struct cipurse_file *kept = NULL;
    struct cipurse_file *file;

    if (!tg_span_equal(call->apdu->data, cipurse_format_word))
        return TG_SW_WRONG_DATA;
    cipurse_os_discard(call->os);
    call->os->session->has_ef = false;
    while ((file = cipurse_store_next(store, kept))) {
        if (file->home == CIPURSE_HOME_MF &&
            (cipurse_file_is(file, CIPURSE_IS_DF) || cipurse_file_is_predefined(file)))
            kept = file;
        else
            cipurse_store_remove(store, file);
    }
    return TG_SW_OK;
}

static void set_deactivated(const struct cipurse_call *call, bool deactivated)
{
    struct cipurse_copies copies = cipurse_os_change_now(call->os, call->file);

    for (size_t i = 0; i < copies.count; i++)
        cipurse_directory_to_change(copies.files[i])->deactivated = deactivated;
}

uint16_t cipurse_run_activate(const struct cipurse_call *call)
{
    set_deactivated(call, false);
    return TG_SW_OK;
}

uint16_t cipurse_run_deactivate(const struct cipurse_call *call)
{
    set_deactivated(call, true);
    cipurse_os_discard(call->os);
    return TG_SW_OK;
}
