/* Purchase, cancel and the identity check. No session key ever leaves the SAM. */
#include "sam-emul/ecard/internal.h"

/* What a command says about the card's key. */
struct key_request {
    int version;
    uint8_t algorithm;
    struct tg_span factors;
};

static bool take_factors(struct tg_reader *in, size_t fewest, struct key_request *request)
{
    request->factors = tg_get_rest(in);
    size_t levels = request->factors.size / PBOC_FACTOR_SIZE;

    return !in->spoiled && request->factors.size % PBOC_FACTOR_SIZE == 0 && levels >= fewest &&
           levels <= ECARD_LEVELS_MAX;
}

static uint16_t derive(const struct ecard_sam *sam, unsigned type,
                       const struct key_request *request, struct pboc_key *card_key)
{
    const struct ecard_key *key = ecard_find_key(sam, type, request->version);

    if (!key)
        return ecard_find_key(sam, type, ECARD_ANY_VERSION) ? ECARD_SW_NO_KEY : TG_SW_NO_REFERENCE;
    if (request->factors.size / PBOC_FACTOR_SIZE != ECARD_LEVELS_OF(key->usage) ||
        (request->version != ECARD_ANY_VERSION && request->algorithm != key->algorithm))
        return TG_SW_WRONG_DATA;
    *card_key = pboc_diversify(ecard_key_value(key), request->factors);
    return TG_SW_OK;
}

/* Adds what only the SAM knows. Its counter never wraps, since a receipt carries it. */
static uint16_t add_terminal(const struct ecard_sam *sam, struct pboc_transaction *txn)
{
    struct tg_reader in = tg_reader_of(ecard_file_body(sam, TG_FS_MF, ECARD_SFI_TERMINAL));

    tg_get_bytes(&in, txn->terminal, sizeof txn->terminal);
    txn->terminal_counter = TG_LOAD(sam->memory->terminal_counter);
    return txn->terminal_counter == UINT32_MAX ? ECARD_SW_COUNTER_FULL : TG_SW_OK;
}

/* Ends the work, so that each INIT allows one guess. */
static uint16_t judge_mac2(struct ecard_sam *sam, const uint8_t expected[PBOC_MAC_SIZE],
                           struct tg_span given)
{
    uint8_t *failures = &sam->memory->mac2_failures;

    tg_wipe(&sam->session->work, sizeof sam->session->work);
    if (tg_secret_equal(tg_span_of(expected, PBOC_MAC_SIZE), given)) {
        *failures = 0;
        return TG_SW_OK;
    }
    *failures = *failures < ECARD_MAC2_TRIES ? (uint8_t)(*failures + 1) : ECARD_MAC2_TRIES;
    if (*failures == ECARD_MAC2_TRIES)
        sam->domain->lock = ECARD_LOCKED;
    return (uint16_t)(TG_SW_TRIES_LEFT | (ECARD_MAC2_TRIES - *failures));
}

uint16_t ecard_init_purchase(struct ecard_sam *sam, const struct tg_apdu *apdu,
                             struct tg_writer *out)
{
    struct ecard_work *work = &sam->session->work;
    struct pboc_transaction *txn = &work->purchase;
    struct tg_reader in = tg_reader_of(apdu->data);
    struct key_request request;
    uint8_t mac1[PBOC_MAC_SIZE];

    tg_get_bytes(&in, txn->random, sizeof txn->random);
    txn->card_counter = tg_get_u16(&in);
    txn->amount = tg_get_u32(&in);
    txn->type = tg_get_u8(&in);
    tg_get_bytes(&in, txn->time, sizeof txn->time);
    request.version = tg_get_u8(&in);
    request.algorithm = tg_get_u8(&in);
    if (!take_factors(&in, 1, &request))
        return TG_SW_WRONG_LENGTH;
    /* With a counter that ends in 8000, MAC1 of this type is the MAC2 of an unchecked cancel. */
    uint16_t sw = txn->type == PBOC_TYPE_CANCEL ? TG_SW_WRONG_DATA : add_terminal(sam, txn);

    if (sw == TG_SW_OK)
        sw = derive(sam, ECARD_KEY_PURCHASE, &request, &work->key);
    if (sw != TG_SW_OK)
        return sw;

    work->key = pboc_purchase_session(pboc_key_bytes(&work->key), txn);
    work->awaits = ECARD_SAM_CREDIT_PURCHASE;
    pboc_purchase_mac1(&work->key, txn, mac1);
    tg_put_u32(out, txn->terminal_counter);
    tg_put_span(out, TG_SPAN(mac1));
    return TG_SW_OK;
}

uint16_t ecard_credit_purchase(struct ecard_sam *sam, const struct tg_apdu *apdu,
                               struct tg_writer *out)
{
    const struct ecard_work *work = &sam->session->work;
    uint32_t counter = work->purchase.terminal_counter;
    uint8_t mac2[PBOC_MAC_SIZE];

    (void)out;
    if (apdu->data.size != sizeof mac2)
        return apdu->data.size == 0 ? TG_SW_MAC_MISSING : TG_SW_WRONG_LENGTH;
    pboc_purchase_mac2(&work->key, &work->purchase, mac2);
    uint16_t sw = judge_mac2(sam, mac2, apdu->data);

    if (sw == TG_SW_OK)
        TG_STORE(sam->memory->terminal_counter, counter + 1);
    return sw;
}

uint16_t ecard_init_identify(struct ecard_sam *sam, const struct tg_apdu *apdu,
                             struct tg_writer *out)
{
    struct ecard_work *work = &sam->session->work;
    struct tg_reader in = tg_reader_of(apdu->data);
    struct tg_span card_command = tg_get_span(&in, PBOC_IDENTIFY_REQUEST_SIZE);
    struct tg_span card_random = tg_get_span(&in, PBOC_RANDOM_SIZE);
    struct key_request request = { .version = ECARD_ANY_VERSION };
    uint8_t mac1[PBOC_MAC_SIZE];

    if (!take_factors(&in, 0, &request))
        return TG_SW_WRONG_LENGTH;
    uint16_t sw = derive(sam, ECARD_KEY_IDENTIFY, &request, &work->key);

    if (sw != TG_SW_OK)
        return sw;
    tg_random_fill(sam->chip->random, work->sam_random, sizeof work->sam_random);
    work->key =
        pboc_identify_session(pboc_key_bytes(&work->key), card_random.data, work->sam_random);
    work->awaits = ECARD_SAM_CREDIT_IDENTIFY;
    pboc_identify_mac1(&work->key, card_command.data, mac1);
    tg_put_span(out, TG_SPAN(work->sam_random));
    tg_put_span(out, TG_SPAN(mac1));
    return TG_SW_OK;
}

uint16_t ecard_credit_identify(struct ecard_sam *sam, const struct tg_apdu *apdu,
                               struct tg_writer *out)
{
    const struct ecard_work *work = &sam->session->work;
    struct tg_reader in = tg_reader_of(apdu->data);
    struct tg_span identity = tg_get_span(&in, PBOC_IDENTITY_SIZE);
    struct tg_span given = tg_get_span(&in, PBOC_MAC_SIZE);
    uint8_t mac2[PBOC_MAC_SIZE];

    (void)out;
    if (!tg_reader_done(&in))
        return apdu->data.size == PBOC_IDENTITY_SIZE ? TG_SW_MAC_MISSING : TG_SW_WRONG_LENGTH;
    pboc_identify_mac2(&work->key, identity.data, work->sam_random, mac2);
    return judge_mac2(sam, mac2, given);
}

/* No command confirms a cancel, so the counter moves on at once. */
static uint16_t sign_cancel(struct ecard_sam *sam, const struct pboc_key *session,
                            const struct pboc_transaction *txn, struct tg_span mac1,
                            struct tg_writer *out)
{
    uint8_t mac[PBOC_MAC_SIZE];

    pboc_load_mac1(session, txn, mac);
    if (!tg_secret_equal(TG_SPAN(mac), mac1))
        return TG_SW_MAC_WRONG;
    pboc_load_mac2(session, txn, mac);
    TG_STORE(sam->memory->terminal_counter, txn->terminal_counter + 1);
    tg_put_u32(out, txn->terminal_counter);
    tg_put_span(out, TG_SPAN(mac));
    return TG_SW_OK;
}

uint16_t ecard_offline_cancel(struct ecard_sam *sam, const struct tg_apdu *apdu,
                              struct tg_writer *out)
{
    struct pboc_transaction txn = { .type = PBOC_TYPE_CANCEL };
    struct tg_reader in = tg_reader_of(apdu->data);
    struct key_request request;
    struct pboc_key key;

    txn.balance = tg_get_u32(&in);
    txn.amount = tg_get_u32(&in);
    txn.card_counter = tg_get_u16(&in);
    tg_get_bytes(&in, txn.time, sizeof txn.time);
    request.version = tg_get_u8(&in);
    request.algorithm = tg_get_u8(&in);
    tg_get_bytes(&in, txn.random, sizeof txn.random);
    struct tg_span mac1 = tg_get_span(&in, PBOC_MAC_SIZE);
    uint16_t sw = take_factors(&in, 0, &request) ? add_terminal(sam, &txn) : TG_SW_WRONG_LENGTH;

    if (sw == TG_SW_OK)
        sw = derive(sam, ECARD_KEY_PURCHASE, &request, &key);
    if (sw != TG_SW_OK)
        return sw;
    key = pboc_load_session(pboc_key_bytes(&key), &txn);
    sw = sign_cancel(sam, &key, &txn, mac1, out);
    tg_wipe(&key, sizeof key);
    return sw;
}
