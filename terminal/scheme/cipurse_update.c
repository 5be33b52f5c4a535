/*
 * An update of the product file. It takes no place in the log, so the file itself settles a doubt.
 * The evidence is the chip's ID, offset 1, size 1, and fingerprints of the old and the new bytes.
 */
#include "terminal/scheme/cipurse_work.h"

static enum tg_reason read_fingerprint(struct tg_tap *tap, size_t offset, size_t size,
                                       uint8_t fingerprint[TG_SHA256_SIZE])
{
    struct tg_command read = cipurse_read_product(offset, size);
    uint8_t bytes[TG_DATA_MAX] = { 0 };
    enum tg_reason reason = cipurse_exchange(tap, &read, bytes, size);

    tg_fingerprint(tg_span_of(bytes, size), fingerprint, TG_SHA256_SIZE);
    return reason;
}

enum tg_reason cipurse_prepare_update(struct tg_tap *tap)
{
    const struct cipurse_work *work = tap->work;
    const struct tg_request *request = &tap->start.request;
    struct tg_entry *entry = &tap->result->entry;
    struct tg_span content = tg_span_of(request->data, request->size);
    struct tg_writer out = TG_WRITER(entry->evidence);
    uint8_t before[TG_SHA256_SIZE], after[TG_SHA256_SIZE];
    struct tg_command update = tg_command_of(&cipurse_card_dictionary, CIPURSE_UPDATE_BINARY,
                                             TG_BINARY_BY_SFI | CIPURSE_SFID_PRODUCT,
                                             (uint8_t)request->offset, content, TG_LE_NONE);
    enum tg_reason reason = read_fingerprint(tap, request->offset, request->size, before);

    if (reason != TG_REASON_NONE)
        return reason;
    tg_fingerprint(content, after, sizeof after);
    tg_put_span(&out, TG_SPAN(work->evidence.chip_id));
    tg_put_u8(&out, (uint8_t)request->offset);
    tg_put_u8(&out, (uint8_t)request->size);
    tg_put_span(&out, TG_SPAN(before));
    tg_put_span(&out, TG_SPAN(after));
    entry->evidence_size = out.size;
    return cipurse_exchange(tap, &update, NULL, 0);
}

enum tg_reason cipurse_examine_update(struct tg_tap *tap, const struct tg_entry *doubt,
                                      enum tg_verdict *verdict)
{
    const struct cipurse_work *work = tap->work;
    struct tg_reader in = tg_reader_of(tg_span_of(doubt->evidence, doubt->evidence_size));
    struct tg_span chip_id = tg_get_span(&in, CIPURSE_CHIP_ID_SIZE);
    size_t offset = tg_get_u8(&in);
    size_t size = tg_get_u8(&in);
    struct tg_span before = tg_get_span(&in, TG_SHA256_SIZE);
    struct tg_span after = tg_get_span(&in, TG_SHA256_SIZE);
    uint8_t now[TG_SHA256_SIZE];

    if (!tg_reader_done(&in) || !tg_span_equal(chip_id, TG_SPAN(work->evidence.chip_id)))
        return TG_REASON_NONE;
    enum tg_reason reason = read_fingerprint(tap, offset, size, now);

    if (reason == TG_REASON_NONE)
        *verdict = tg_verdict_of_content(TG_SPAN(now), before, after);
    return reason;
}
