/* An update of the product file. The card signs its answer; a doubt is settled by the file. */
#include "terminal/scheme/cmc_work.h"

static enum tg_status read_fingerprint(struct tg_tap *tap, const struct tg_update_evidence *update,
                                       uint8_t fingerprint[TG_FINGERPRINT_SIZE])
{
    uint8_t content[UINT8_MAX];
    enum tg_status status = cmc_read_product(tap->ports->card, update->offset, update->size,
                                             content, &tap->result->detail);

    tg_fingerprint(tg_span_of(content, update->size), fingerprint, TG_FINGERPRINT_SIZE);
    return status;
}

enum tg_reason cmc_prepare_update(struct tg_tap *tap, struct cmc_evidence *evidence)
{
    struct cmc_work *work = tap->work;
    const struct tg_request *request = &tap->start.request;
    struct tg_span data = tg_span_of(request->data, request->size);
    struct tg_command compute = cmc_sam_command(CMC_SAM_COMPUTE_UPDATE_MAC, CMC_PRODUCT_SFI,
                                                (uint8_t)request->offset, data, TG_LE_ALL);
    struct tg_answer answer;

    *evidence = (struct cmc_evidence){
        .instruction = CMC_CARD_ATOMIC_UPDATE,
        .key = cmc_key_for(tap, CMC_KEY_PRODUCT),
        .nonces = work->nonces,
        .update = { .offset = (uint8_t)request->offset, .size = (uint8_t)request->size },
    };
    work->receipt_size = CMC_MAC_SIZE;
    work->verification = CMC_SAM_VERIFY_UPDATE_MAC;
    tg_fingerprint(data, evidence->update.new_content, sizeof evidence->update.new_content);
    enum tg_reason reason =
        tg_reason_of_card(read_fingerprint(tap, &evidence->update, evidence->update.old_content),
                          TG_REASON_UNSUPPORTED);

    if (reason == TG_REASON_NONE)
        reason = tg_tap_ask_sam(tap, &compute, &answer);
    return reason == TG_REASON_NONE ? cmc_take_order(tap, &answer, evidence->instruction) : reason;
}

enum tg_reason cmc_examine_update(struct tg_tap *tap, const struct cmc_evidence *evidence,
                                  enum tg_verdict *verdict)
{
    uint8_t content[TG_FINGERPRINT_SIZE];
    enum tg_status status = read_fingerprint(tap, &evidence->update, content);

    if (status == TG_OK)
        *verdict = tg_verdict_of_content(TG_SPAN(content), TG_SPAN(evidence->update.old_content),
                                         TG_SPAN(evidence->update.new_content));
    return tg_reason_of_card(tg_optional(status), TG_REASON_NONE);
}
