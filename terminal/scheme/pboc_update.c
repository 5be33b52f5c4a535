/* An update of the product file. The card signs nothing, so the file is read back. */
#include "terminal/scheme/pboc_work.h"

#define PRODUCT_P1 (TG_BINARY_BY_SFI | PBOC_SFI_PRODUCT)

static enum tg_reason read_fingerprint(struct tg_tap *tap, const struct pboc_evidence *evidence,
                                       uint8_t print[TG_FINGERPRINT_SIZE])
{
    struct tg_command read =
        pboc_card_command(TG_ISO_READ_BINARY, PRODUCT_P1, evidence->update.offset, TG_NO_BYTES,
                          evidence->update.size);
    uint8_t content[TG_DATA_MAX] = { 0 };
    enum tg_reason reason = pboc_fetch(tap, &read, content, evidence->update.size);

    tg_fingerprint(tg_span_of(content, evidence->update.size), print, TG_FINGERPRINT_SIZE);
    return reason;
}

enum tg_reason pboc_read_product(struct tg_tap *tap, uint8_t bytes[TG_PRODUCT_SIZE])
{
    struct tg_command read = pboc_card_command(TG_ISO_READ_BINARY, PRODUCT_P1, TG_PRODUCT_OFFSET,
                                               TG_NO_BYTES, TG_PRODUCT_SIZE);

    return pboc_fetch(tap, &read, bytes, TG_PRODUCT_SIZE);
}

enum tg_reason pboc_prepare_update(struct tg_tap *tap)
{
    struct pboc_work *work = tap->work;
    struct pboc_evidence *evidence = &work->evidence;
    const struct tg_request *request = &tap->start.request;
    struct tg_span content = tg_span_of(request->data, request->size);
    uint8_t bytes[TG_COMMAND_MAX], challenge[PBOC_RANDOM_SIZE], mac[PBOC_MAC_SIZE] = { 0 };
    struct tg_writer out = TG_WRITER(bytes);
    struct tg_command get =
        pboc_card_command(TG_ISO_GET_CHALLENGE, 0, 0, TG_NO_BYTES, sizeof challenge);

    evidence->txn.type = PBOC_EVIDENCE_UPDATE;
    evidence->update.offset = (uint8_t)request->offset;
    evidence->update.size = (uint8_t)request->size;
    tg_fingerprint(content, evidence->update.new_content, sizeof evidence->update.new_content);
    tg_put_u16(&out, PBOC_CARD_UPDATE_BINARY_MAC);
    tg_put_u8(&out, PRODUCT_P1);
    tg_put_u8(&out, evidence->update.offset);
    tg_put_u8(&out, (uint8_t)(content.size + sizeof mac));
    tg_put_span(&out, content);
    enum tg_reason reason = read_fingerprint(tap, evidence, evidence->update.old_content);

    if (reason == TG_REASON_NONE)
        reason = pboc_fetch(tap, &get, challenge, sizeof challenge);
    if (reason == TG_REASON_NONE)
        reason =
            pboc_sam_mac(tap, ECARD_USAGE_MAINTENANCE, TG_SPAN(challenge), tg_written(&out), mac);
    tg_put_span(&out, TG_SPAN(mac));
    work->receipt_size = 0;
    work->order = tg_command_of_bytes(&pboc_card_dictionary, tg_written(&out));
    return reason;
}

enum tg_reason pboc_examine_update(struct tg_tap *tap, const struct pboc_evidence *evidence,
                                   enum tg_verdict *verdict)
{
    uint8_t content[TG_FINGERPRINT_SIZE];
    enum tg_reason reason = read_fingerprint(tap, evidence, content);

    if (reason == TG_REASON_NONE)
        *verdict = tg_verdict_of_content(TG_SPAN(content), TG_SPAN(evidence->update.old_content),
                                         TG_SPAN(evidence->update.new_content));
    return reason;
}

enum tg_reason pboc_confirm_update(struct tg_tap *tap)
{
    const struct pboc_work *work = tap->work;
    enum tg_verdict verdict = TG_VERDICT_UNKNOWN;
    enum tg_reason reason = pboc_examine_update(tap, &work->evidence, &verdict);

    if (reason != TG_REASON_NONE || verdict == TG_VERDICT_DONE)
        return reason;
    return tg_tap_fail(tap, TG_REASON_CARD_ANSWER,
                       "the card took the update, but does not show it");
}
