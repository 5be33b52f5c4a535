/*
 * The identity check:
 *
 *     card  Get Challenge
 *     SAM   Init for Identify
 *     card  Get Sub-application Data
 *     SAM   Credit for Identify
 */
#include <stdio.h>

#include "core/hex.h"
#include "terminal/scheme/pboc_work.h"

enum {
    ASKING_SIZE = PBOC_RANDOM_SIZE + PBOC_MAC_SIZE,
    PROOF_SIZE = PBOC_SUBAPPLICATION_SIZE + PBOC_MAC_SIZE,
};

/* The SAM's random and MAC1. */
static enum tg_reason get_asking(struct tg_tap *tap, uint8_t asking[ASKING_SIZE])
{
    const struct pboc_profile *profile = tap->scheme->profile;
    const struct pboc_work *work = tap->work;
    uint8_t data[TG_DATA_MAX], challenge[PBOC_RANDOM_SIZE];
    struct tg_writer out = TG_WRITER(data);
    struct tg_command get =
        pboc_card_command(TG_ISO_GET_CHALLENGE, 0, 0, TG_NO_BYTES, sizeof challenge);
    enum tg_reason reason = pboc_fetch(tap, &get, challenge, sizeof challenge);

    if (reason != TG_REASON_NONE)
        return reason;
    pboc_put_identify_request(&out, profile->enterprise.bytes, PBOC_SUBAPPLICATION_INDEX);
    tg_put_span(&out, TG_SPAN(challenge));
    tg_put_span(&out, TG_SPAN(work->evidence.factors));
    struct tg_command init =
        pboc_sam_command(ECARD_SAM_INIT_IDENTIFY, tg_written(&out), ASKING_SIZE);

    return tg_tap_fetch_from_sam(tap, &init, asking, ASKING_SIZE);
}

static enum tg_reason get_proof(struct tg_tap *tap, const uint8_t asking[ASKING_SIZE],
                                uint8_t proof[PROOF_SIZE])
{
    const struct pboc_profile *profile = tap->scheme->profile;
    uint8_t data[TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(data);

    tg_put_span(&out, tg_blob_bytes(&profile->enterprise));
    tg_put_u8(&out, PBOC_SUBAPPLICATION_INDEX);
    tg_put_bytes(&out, asking, ASKING_SIZE);
    struct tg_command get =
        pboc_card_command(PBOC_CARD_IDENTIFY, 0, 0, tg_written(&out), PROOF_SIZE);
    enum tg_reason reason = pboc_fetch(tap, &get, proof, PROOF_SIZE);

    if (reason == TG_REASON_UNSUPPORTED)
        tg_error_locate(&tap->result->detail, "this card has no identity check");
    else if (reason == TG_REASON_CARD_REFUSED)
        tg_error_advise(&tap->result->detail, "its holder may not be of the enterprise that the "
                                              "[pboc] section of terminal.ini names");
    return reason;
}

static enum tg_reason note_identity(struct tg_tap *tap, struct tg_span proof)
{
    const struct pboc_profile *profile = tap->scheme->profile;
    struct tg_reader in = tg_reader_of(proof);
    struct pboc_subapplication data = pboc_get_subapplication(&in);
    struct tg_identity identity = { .proved = true, .locked = data.locked != 0 };

    if (!tg_span_equal(TG_SPAN(data.enterprise), tg_blob_bytes(&profile->enterprise)) ||
        !pboc_date_day(data.expiry, &identity.expiry))
        return tg_tap_malformed(tap, "identity");
    tg_hex_format(TG_SPAN(data.enterprise), identity.enterprise, sizeof identity.enterprise);
    snprintf(identity.holder, sizeof identity.holder, "%.*s", (int)sizeof data.holder,
             (const char *)data.holder);
    tap->card.identity = identity;
    return TG_REASON_NONE;
}

enum tg_reason pboc_identify(struct tg_tap *tap)
{
    uint8_t asking[ASKING_SIZE], proof[PROOF_SIZE];
    enum tg_reason reason = get_asking(tap, asking);

    if (reason == TG_REASON_NONE)
        reason = get_proof(tap, asking, proof);
    if (reason == TG_REASON_NONE)
        reason = pboc_sam_check_mac2(tap, ECARD_SAM_CREDIT_IDENTIFY, TG_SPAN(proof));
    return reason == TG_REASON_NONE ? note_identity(tap, TG_SPAN(proof)) : reason;
}
