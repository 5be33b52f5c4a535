/* The PBOC driver: finding and reading the card, and the operation that each action is. */
#include "terminal/scheme/pboc.h"

#include <string.h>

#include "terminal/scheme/pboc_work.h"

static const struct operation {
    enum tg_reason (*prepare)(struct tg_tap *tap);
    enum tg_reason (*confirm)(struct tg_tap *tap); /* NULL if the SAM had its proof beforehand */
} operations[] = {
    [TG_ACTION_CHARGE] = { pboc_prepare_purchase, pboc_confirm_purchase },
    [TG_ACTION_TOP_UP] = { pboc_prepare_load, pboc_confirm_load },
    [TG_ACTION_REFUND] = { pboc_prepare_load, pboc_confirm_load },
    [TG_ACTION_CANCEL] = { pboc_prepare_cancel, NULL },
    [TG_ACTION_UPDATE] = { pboc_prepare_update, pboc_confirm_update },
};

static enum tg_reason read_issuer_file(struct tg_tap *tap, struct pboc_issuer_file *file)
{
    uint8_t bytes[PBOC_ISSUER_FILE_SIZE] = { 0 };
    struct tg_command read = pboc_card_command(
        TG_ISO_READ_BINARY, TG_BINARY_BY_SFI | PBOC_SFI_ISSUER, 0, TG_NO_BYTES, sizeof bytes);
    enum tg_reason reason =
        tg_tap_fetch_from_card(tap, &read, bytes, sizeof bytes, TG_REASON_UNKNOWN_CARD);
    struct tg_reader in = tg_reader_of(TG_SPAN(bytes));

    *file = pboc_get_issuer_file(&in);
    return reason;
}

static enum tg_reason detect(struct tg_tap *tap)
{
    const struct pboc_profile *profile = tap->scheme->profile;
    struct pboc_work *work = tap->work;
    struct tg_command select = pboc_card_command(TG_ISO_SELECT, TG_SELECT_BY_NAME, 0,
                                                 tg_blob_bytes(&profile->aid), TG_LE_ALL);
    struct tg_answer answer = { 0 };
    enum tg_reason reason = tg_tap_ask_card(tap, &select, &answer, TG_REASON_UNKNOWN_CARD);

    work->blocked = answer.sw == TG_SW_UNSUPPORTED || answer.sw == PBOC_SW_LOCKED;
    if (work->blocked)
        return TG_REASON_NONE;
    if (reason == TG_REASON_NONE && !pboc_fci_issuer_file(tg_answer_data(&answer), &work->file))
        reason = read_issuer_file(tap, &work->file);
    return reason;
}

static enum tg_reason read_balance(struct tg_tap *tap)
{
    uint8_t balance[4];
    struct tg_command get =
        pboc_card_command(PBOC_CARD_GET_BALANCE, 0, PBOC_P2_PURSE, TG_NO_BYTES, sizeof balance);
    enum tg_reason reason = pboc_fetch(tap, &get, balance, sizeof balance);

    return reason == TG_REASON_NONE ? pboc_note_balance(tap, TG_LOAD(balance)) : reason;
}

static enum tg_reason read_card(struct tg_tap *tap)
{
    static enum tg_reason (*const readers[])(struct tg_tap *) = {
        [TG_KIND_TAP] = pboc_read_journey,    [TG_KIND_DEBIT] = NULL,
        [TG_KIND_CREDIT] = pboc_need_counter, [TG_KIND_CANCEL] = pboc_read_last_charge,
        [TG_KIND_UPDATE] = read_balance,      [TG_KIND_VERIFY] = read_balance,
    };
    struct pboc_work *work = tap->work;
    struct tg_writer factors = TG_WRITER(work->evidence.factors);
    enum tg_kind kind = tap->start.request.kind;

    /* A blocked application does not even give its number. */
    if (work->blocked)
        return TG_REASON_BLOCKED;
    work->sight = (struct pboc_sight){ 0 };
    tg_put_span(&factors, pboc_card_factor(&work->file));
    tg_put_span(&factors, TG_SPAN(work->file.issuer));
    tap->card = (struct tg_card){ .balance = TG_NO_BALANCE, .capacity = PBOC_BALANCE_MAX };
    pboc_id_format(&work->file, tap->card.id);
    /* Keys follow from 16 digits. With more, one card could pass for many. */
    if (strlen(tap->card.id) != 2 * (size_t)PBOC_FACTOR_SIZE)
        return tg_tap_malformed(tap, "number");
    if (!pboc_date_day(work->file.expiry, &tap->card.expiry))
        return tg_tap_malformed(tap, "expiry date");
    enum tg_reason reason = tg_tap_use_sam(tap, tg_role_for(kind));

    return reason == TG_REASON_NONE && readers[kind] ? readers[kind](tap) : reason;
}

static enum tg_reason prepare(struct tg_tap *tap)
{
    const struct pboc_work *work = tap->work;
    struct tg_entry *entry = &tap->result->entry;
    struct tg_writer out = TG_WRITER(entry->evidence);
    enum tg_reason reason = operations[tap->plan.action].prepare(tap);

    if (reason != TG_REASON_NONE)
        return reason;
    pboc_put_evidence(&out, &work->evidence);
    entry->evidence_size = out.size;
    if (tap->plan.action != TG_ACTION_UPDATE)
        entry->counter = work->evidence.txn.card_counter + 1;
    return TG_REASON_NONE;
}

static enum tg_reason commit(struct tg_tap *tap)
{
    const struct pboc_work *work = tap->work;
    struct tg_entry *entry = &tap->result->entry;
    enum tg_reason reason = pboc_fetch(tap, &work->order, entry->receipt, work->receipt_size);

    entry->receipt_size = reason == TG_REASON_NONE ? work->receipt_size : 0;
    return reason;
}

static enum tg_reason confirm(struct tg_tap *tap)
{
    const struct operation *operation = &operations[tap->plan.action];

    return operation->confirm ? operation->confirm(tap) : TG_REASON_NONE;
}

const struct tg_driver pboc_driver = {
    .scheme = &pboc_scheme,
    .product_size = PBOC_PRODUCT_SIZE,
    .room = { .stamps = PBOC_STAMPS, .day_total = true },
    .read_statement = pboc_read_statement,
    .ready_sam = pboc_ready_sam,
    .detect = detect,
    .read = read_card,
    .read_product = pboc_read_product,
    .read_balance = read_balance,
    .examine = pboc_examine,
    .identify = pboc_identify,
    .prepare = prepare,
    .commit = commit,
    .confirm = confirm,
};
