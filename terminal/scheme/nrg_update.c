/* An update of the product file: a new edition of it, in the copy that is not in use. */
#include <string.h>

#include "terminal/scheme/nrg_work.h"

static enum tg_reason read_file(struct tg_tap *tap, uint8_t file[NRG_PRODUCT_SIZE])
{
    struct nrg_work *work = tap->work;

    return nrg_reason_of(
        tap, nrg_read_product(&work->card, 0, NRG_PRODUCT_SIZE, file, &tap->result->detail));
}

enum tg_reason nrg_prepare_update(struct tg_tap *tap, struct nrg_evidence *evidence)
{
    struct nrg_work *work = tap->work;
    const struct tg_request *request = &tap->start.request;
    uint8_t file[NRG_PRODUCT_SIZE];
    enum tg_reason reason = read_file(tap, file);

    if (reason != TG_REASON_NONE)
        return reason;
    memcpy(&file[request->offset], request->data, request->size);
    tg_fingerprint(TG_SPAN(file), evidence->fingerprint, sizeof evidence->fingerprint);
    work->change = nrg_change_product(&work->card, file);
    return TG_REASON_NONE;
}

enum tg_reason nrg_examine_update(struct tg_tap *tap, const struct nrg_evidence *evidence,
                                  enum tg_verdict *verdict)
{
    const struct nrg_work *work = tap->work;
    uint8_t editions = (uint8_t)(work->card.head.edition + 1 - evidence->edition);
    uint8_t file[NRG_PRODUCT_SIZE];
    uint8_t now[sizeof evidence->fingerprint];

    if (editions == 0) {
        *verdict = TG_VERDICT_NOT_DONE;
        return TG_REASON_NONE;
    }
    enum tg_reason reason = read_file(tap, file);

    if (reason != TG_REASON_NONE)
        return reason;
    tg_fingerprint(TG_SPAN(file), now, sizeof now);
    if (tg_span_equal(TG_SPAN(now), TG_SPAN(evidence->fingerprint)))
        *verdict = TG_VERDICT_DONE;
    else if (editions == 1)
        *verdict = TG_VERDICT_NOT_DONE;
    return TG_REASON_NONE;
}
