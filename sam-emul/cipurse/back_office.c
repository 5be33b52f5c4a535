/* PERFORM_SYMCRYPTO for records that go to the back office. */
#include "core/scheme/cipurse_seal.h"
#include "sam-emul/cipurse/internal.h"

static struct cipurse_seal_origin origin_of(const struct cipurse_sam *sam,
                                            const struct cipurse_sam_key *key)
{
    struct cipurse_seal_origin origin = { .counter = (uint32_t)key->counter };
    struct tg_writer id = TG_WRITER(origin.sam_id);

    tg_put_span(&id, TG_SPAN(sam->info.id));
    return origin;
}

static bool seal(const uint8_t *key, const struct cipurse_seal_origin *origin, struct tg_span input,
                 struct tg_writer *out)
{
    cipurse_put_seal(out, key, origin, input);
    return true;
}

static bool enclose(const uint8_t *key, const struct cipurse_seal_origin *origin,
                    struct tg_span input, struct tg_writer *out)
{
    cipurse_put_envelope(out, key, origin, input);
    return true;
}

static bool check_seal(const uint8_t *key, const struct cipurse_seal_origin *origin,
                       struct tg_span input, struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(input);
    struct tg_span record = tg_get_span(&in, input.size - CIPURSE_SEAL_SIZE);

    (void)origin;
    (void)out;
    return cipurse_seal_is_genuine(key, record, tg_get_rest(&in), NULL);
}

static bool disclose(const uint8_t *key, const struct cipurse_seal_origin *origin,
                     struct tg_span input, struct tg_writer *out)
{
    (void)origin;
    return cipurse_open_envelope(key, input, out);
}

static const struct operation {
    unsigned uses;
    uint8_t key_use;
    size_t least, most;
    bool (*run)(const uint8_t *key, const struct cipurse_seal_origin *origin, struct tg_span input,
                struct tg_writer *out);
} operations[] = {
    [CIPURSE_SAM_SEAL] = { SAM_PERSO | SAM_STANDARD, CIPURSE_SAM_KEY_PROTECT, 0,
                           CIPURSE_SEAL_RECORD_MAX, seal },
    [CIPURSE_SAM_ENCLOSE] = { SAM_PERSO | SAM_STANDARD, CIPURSE_SAM_KEY_PROTECT, 0,
                              CIPURSE_ENVELOPE_RECORD_MAX, enclose },
    [CIPURSE_SAM_CHECK_SEAL] = { SAM_BACK, CIPURSE_SAM_KEY_CHECK, CIPURSE_SEAL_SIZE, TG_DATA_MAX,
                                 check_seal },
    [CIPURSE_SAM_DISCLOSE] = { SAM_BACK, CIPURSE_SAM_KEY_CHECK, CIPURSE_SEAL_SIZE, TG_DATA_MAX,
                               disclose },
};

uint16_t cipurse_sam_back_office(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                                 struct tg_writer *out)
{
    if (apdu->p1 >= TG_COUNT(operations) || apdu->p2 != 0)
        return CIPURSE_SAM_SW_WRONG_P1P2;
    const struct operation *operation = &operations[apdu->p1];
    struct tg_reader in = tg_reader_of(apdu->data);
    struct cipurse_sam_key_request request = { CIPURSE_SAM_TRANSACTION, tg_get_u16(&in),
                                               CIPURSE_SAM_AES128, operation->key_use };
    uint8_t algorithm = tg_get_u8(&in);
    struct tg_span input = tg_get_rest(&in);
    struct cipurse_sam_key key;

    if (!cipurse_sam_has_use(sam, operation->uses))
        return CIPURSE_SAM_SW_WRONG_USE;
    if (in.spoiled || input.size < operation->least || input.size > operation->most)
        return TG_SW_WRONG_LENGTH;
    if (algorithm != CIPURSE_SAM_AES128)
        return TG_SW_WRONG_DATA;
    uint16_t sw = cipurse_sam_use_key(sam, request, &key);
    struct cipurse_seal_origin origin = origin_of(sam, &key);

    if (sw == TG_SW_OK && !operation->run(key.value, &origin, input, out))
        sw = TG_SW_MAC_WRONG;
    tg_wipe(&key, sizeof key);
    return sw;
}
