/* The consistent transaction mechanism, and which copy of a file a command sees and changes. */
#include <string.h>

#include "chipos/cipurse/internal.h"
#include "core/crypto.h"

struct cipurse_store cipurse_os_memory(const struct cipurse_os *os)
{
    return (struct cipurse_store){ os->chip->memory, os->product->files_size };
}

static struct cipurse_store draft_of(const struct cipurse_os *os)
{
    return (struct cipurse_store){ (uint8_t *)(os->session + 1), os->product->files_size };
}

struct cipurse_store cipurse_os_view(const struct cipurse_os *os)
{
    return os->session->in_transaction ? draft_of(os) : cipurse_os_memory(os);
}

static void copy_store(struct cipurse_store to, struct cipurse_store from)
{
    memcpy(to.bytes, from.bytes, to.size);
}

struct cipurse_store cipurse_os_draft(struct cipurse_os *os)
{
    struct cipurse_session *session = os->session;

    if (!session->in_transaction)
        copy_store(draft_of(os), cipurse_os_memory(os));
    session->in_transaction = true;
    if (os->needed_mode > session->perform_mode)
        session->perform_mode = os->needed_mode;
    return cipurse_os_view(os);
}

void cipurse_os_discard(struct cipurse_os *os)
{
    if (os->session->in_transaction)
        tg_wipe(draft_of(os).bytes, draft_of(os).size);
    os->session->in_transaction = false;
    os->session->perform_mode = 0;
}

static void add_copy(struct cipurse_copies *copies, struct cipurse_store store,
                     const struct cipurse_file *file)
{
    struct cipurse_file *twin = cipurse_store_twin(store, file);

    if (twin)
        copies->files[copies->count++] = twin;
}

struct cipurse_copies cipurse_os_change_now(struct cipurse_os *os, const struct cipurse_file *file)
{
    struct cipurse_copies copies = { .count = 0 };

    add_copy(&copies, cipurse_os_view(os), file);
    if (os->session->in_transaction && !file->provisional)
        add_copy(&copies, cipurse_os_memory(os), file);
    return copies;
}

struct cipurse_copies cipurse_os_change(struct cipurse_os *os, const struct cipurse_file *file)
{
    struct cipurse_copies copies = { .count = 0 };

    if (!cipurse_file_is(file, CIPURSE_IS_TRANSACTED))
        return cipurse_os_change_now(os, file);
    add_copy(&copies, cipurse_os_draft(os), file);
    return copies;
}

uint16_t cipurse_run_perform(const struct cipurse_call *call)
{
    struct cipurse_os *os = call->os;
    struct cipurse_file *file = NULL;

    if (!os->session->in_transaction)
        return TG_SW_OK;
    uint16_t sw = cipurse_os_permit(os, cipurse_os_df(os), CIPURSE_PERFORM_TRANSACTION);

    if (sw != TG_SW_OK)
        return sw;
    /* SM_PLAIN takes no key, so anyone in between could otherwise commit half of a transaction. */
    if (os->command_mode < os->session->perform_mode)
        return TG_SW_SECURITY;
    while ((file = cipurse_store_next(cipurse_os_view(os), file)))
        file->provisional = false;
    copy_store(cipurse_os_memory(os), draft_of(os));
    cipurse_os_discard(os);
    return TG_SW_OK;
}

uint16_t cipurse_run_cancel(const struct cipurse_call *call)
{
    cipurse_os_discard(call->os);
    return TG_SW_OK;
}
