/* An update of the product record. Its evidence is the whole record, before and after. */
#include "terminal/scheme/gemclub_work.h"

enum tg_reason gemclub_prepare_update(struct tg_tap *tap, struct tg_writer *evidence)
{
    const struct tg_request *request = &tap->start.request;
    uint8_t before[GEMCLUB_PRODUCT_SIZE] = { 0 }, after[GEMCLUB_PRODUCT_SIZE] = { 0 };
    struct tg_reader in = tg_reader_of(TG_SPAN(before));
    struct tg_writer out = TG_WRITER(after);
    enum tg_reason reason = gemclub_fetch_record(tap, GEMCLUB_SFI_PRODUCT, before, sizeof before);

    if (reason == TG_REASON_NONE)
        reason = gemclub_choose_key(tap, GEMCLUB_KEY_PRODUCT);
    if (reason != TG_REASON_NONE)
        return reason;
    tg_put_span(&out, tg_get_span(&in, request->offset));
    tg_put_bytes(&out, request->data, tg_get_span(&in, request->size).size);
    tg_put_span(&out, tg_get_rest(&in));
    tg_put_span(evidence, TG_SPAN(before));
    tg_put_span(evidence, TG_SPAN(after));
    return gemclub_order_sign(tap, gemclub_record_request(GEMCLUB_SFI_PRODUCT, 1, TG_SPAN(after)),
                              0);
}

enum tg_reason gemclub_examine_update(struct tg_tap *tap, const struct tg_entry *doubt,
                                      enum tg_verdict *verdict)
{
    struct tg_reader in = tg_reader_of(tg_span_of(doubt->evidence, doubt->evidence_size));
    struct tg_span before = tg_get_span(&in, GEMCLUB_PRODUCT_SIZE);
    struct tg_span after = tg_get_span(&in, GEMCLUB_PRODUCT_SIZE);
    uint8_t now[GEMCLUB_PRODUCT_SIZE] = { 0 };
    enum tg_reason reason = gemclub_fetch_record(tap, GEMCLUB_SFI_PRODUCT, now, sizeof now);

    if (reason == TG_REASON_NONE)
        *verdict = tg_verdict_of_content(TG_SPAN(now), before, after);
    return reason;
}
