/* The key sets: finding a key, counting its uses, and putting keys in. */
#include <string.h>

#include "sam-emul/cipurse/internal.h"

enum {
    SET_STEP = 0x10,
    FILES_IN_SET = 256,
};

/* Where a key, its attributes and its counter lie. */
struct place {
    const struct cipurse_file *keys;
    size_t offset;
    struct cipurse_sam_attributes attributes;
    const struct cipurse_file *counters; /* NULL if there is no such file */
};

static bool holds_tokens(uint8_t set)
{
    return set == CIPURSE_SAM_OPERATIONAL_TOKENS || set == CIPURSE_SAM_PERSONALISATION_TOKENS;
}

static bool is_set(const struct cipurse_sam *sam, uint8_t set)
{
    if (holds_tokens(set))
        return sam->info.type == CIPURSE_SAM_TYPE_NRG;
    return set == CIPURSE_SAM_OPERATIONAL || set == CIPURSE_SAM_PERSONALISATION ||
           set == CIPURSE_SAM_TRANSACTION;
}

static bool set_takes(const struct cipurse_sam *sam, uint8_t set, uint8_t algorithm)
{
    return is_set(sam, set) && cipurse_sam_key_size(algorithm) > 0 &&
           holds_tokens(set) == (algorithm == CIPURSE_SAM_TOKEN);
}

static uint16_t locate(const struct cipurse_sam *sam, uint8_t set, uint16_t id, struct place *place)
{
    uint8_t file = (uint8_t)(id >> 8);
    size_t number = id & 0xFFU;
    const struct cipurse_file *records =
        cipurse_sam_ef(sam, cipurse_sam_fid(set, CIPURSE_SAM_ATTRIBUTES, file), CIPURSE_FD_LINEAR);

    place->keys =
        cipurse_sam_ef(sam, cipurse_sam_fid(set, CIPURSE_SAM_KEYS, file), CIPURSE_FD_KEYS);
    if (!is_set(sam, set) || !place->keys || !records)
        return CIPURSE_SAM_SW_NO_KEY;
    struct tg_reader in = tg_reader_of(cipurse_file_record(records, number));

    cipurse_sam_get_attributes(&in, &place->attributes);
    if (!tg_reader_done(&in) ||
        number * CIPURSE_SAM_KEY_PLACE > cipurse_file_body(place->keys).size)
        return CIPURSE_SAM_SW_NO_KEY;
    place->offset = (number - 1) * CIPURSE_SAM_KEY_PLACE;
    place->counters = cipurse_sam_ef(
        sam, cipurse_sam_fid(set, CIPURSE_SAM_COUNTERS, place->attributes.counter_file),
        CIPURSE_FD_VALUE);
    return TG_SW_OK;
}

static bool is_empty(const struct place *place)
{
    return cipurse_sam_key_size(place->keys->body[place->offset]) == 0;
}

static uint16_t read_key(const struct place *place, struct cipurse_sam_key *key)
{
    struct tg_reader in = tg_reader_of(cipurse_file_body(place->keys));
    struct cipurse_value counter;
    bool counted = place->counters &&
                   cipurse_file_value(place->counters, place->attributes.counter_record, &counter);

    tg_get_span(&in, place->offset);
    key->algorithm = tg_get_u8(&in);
    key->size = cipurse_sam_key_size(key->algorithm);
    tg_get_bytes(&in, key->value, key->size);
    key->attributes = place->attributes;
    key->counter = counted ? counter.value : 0;
    return is_empty(place) ? CIPURSE_SAM_SW_KEY_UNUSABLE : TG_SW_OK;
}

static uint16_t may_write(struct cipurse_sam *sam, const struct place *place)
{
    return cipurse_os_permit(sam->os, place->keys, CIPURSE_UPDATE_BINARY);
}

static uint16_t write_key(struct cipurse_sam *sam, const struct place *place,
                          const struct cipurse_sam_key *key)
{
    uint8_t bytes[CIPURSE_SAM_KEY_PLACE] = { 0 };
    struct tg_writer out = TG_WRITER(bytes);

    tg_put_u8(&out, key->algorithm);
    tg_put_bytes(&out, key->value, key->size);
    bool written = cipurse_os_write(sam->os, place->keys, place->offset, TG_SPAN(bytes));

    tg_wipe(bytes, sizeof bytes);
    return written ? TG_SW_OK : TG_SW_MEMORY_FAILURE;
}

static bool is_low(const struct cipurse_sam *sam, uint8_t set, int32_t counter)
{
    struct tg_reader in = tg_reader_of(cipurse_sam_binary(sam, CIPURSE_SAM_FID_WARNINGS));

    tg_get_span(&in, (size_t)(set - CIPURSE_SAM_OPERATIONAL) / SET_STEP * sizeof(int32_t));
    int32_t threshold = (int32_t)tg_get_u32(&in);

    return !in.spoiled && counter < threshold;
}

static uint16_t count_use(struct cipurse_sam *sam, uint8_t set, const struct place *place,
                          struct cipurse_sam_key *key)
{
    if (place->attributes.counter_record == 0)
        return TG_SW_OK;
    if (!place->counters ||
        !cipurse_os_add_value(sam->os, place->counters, place->attributes.counter_record, -1))
        return CIPURSE_SAM_SW_KEY_UNUSABLE;
    key->counter--;
    sam->counter_low = sam->counter_low || is_low(sam, set, key->counter);
    return TG_SW_OK;
}

static uint16_t suits(const struct cipurse_sam_key *key, struct cipurse_sam_key_request request)
{
    if ((key->attributes.use & request.use) != request.use)
        return CIPURSE_SAM_SW_KEY_FORBIDS;
    return request.algorithm == 0 || request.algorithm == key->algorithm ? TG_SW_OK
                                                                         : TG_SW_WRONG_DATA;
}

uint16_t cipurse_sam_use_key(struct cipurse_sam *sam, struct cipurse_sam_key_request request,
                             struct cipurse_sam_key *key)
{
    struct place place;
    uint16_t sw = locate(sam, request.set, request.id, &place);

    tg_wipe(key, sizeof *key);
    if (sw == TG_SW_OK)
        sw = read_key(&place, key);
    if (sw == TG_SW_OK)
        sw = suits(key, request);
    if (sw == TG_SW_OK)
        sw = count_use(sam, request.set, &place, key);
    if (sw != TG_SW_OK)
        tg_wipe(key, sizeof *key);
    return sw;
}

static void encipher(const struct cipurse_sam_key *key, struct tg_span blocks, uint8_t *out)
{
    struct tg_span value = tg_span_of(key->value, key->size);

    if (key->algorithm <= CIPURSE_SAM_TDES3)
        tg_des_ecb(TG_ENCRYPT, value, blocks, out);
    else
        tg_aes_ecb(TG_ENCRYPT, value, blocks, out);
}

uint16_t cipurse_sam_diversify(struct cipurse_sam_key *key, uint8_t mode, struct tg_span data)
{
    uint8_t mask[CIPURSE_SAM_KEY_MAX];

    if (mode > CIPURSE_SAM_DIVERSIFIED || key->size == 0)
        return TG_SW_WRONG_DATA;
    if (mode == CIPURSE_SAM_MASTER && data.size == 0)
        return TG_SW_OK;
    if (data.size != cipurse_sam_diversifier_size(key->algorithm))
        return TG_SW_WRONG_LENGTH;
    if (mode == CIPURSE_SAM_MASTER)
        return TG_SW_OK;
    encipher(key, data, mask);
    for (size_t i = 0; i < key->size; i++)
        key->value[i] = mask[i] ^ data.data[i];
    tg_wipe(mask, sizeof mask);
    return TG_SW_OK;
}

void cipurse_sam_put_kvv(struct tg_writer *out, const struct cipurse_sam_key *key)
{
    uint8_t block[TG_AES_BLOCK] = { 0 };

    encipher(key, TG_SPAN(block), block);
    tg_put_bytes(out, block, CIPURSE_SAM_KVV_SIZE);
    tg_wipe(block, sizeof block);
}

size_t cipurse_sam_enciphered_size(size_t key_size)
{
    return (key_size + TG_AES_BLOCK - 1) / TG_AES_BLOCK * TG_AES_BLOCK;
}

uint16_t cipurse_sam_apply_kek(struct cipurse_sam *sam, uint16_t id, enum tg_direction direction,
                               struct tg_span key, uint8_t *out)
{
    struct cipurse_sam_key_request request = { CIPURSE_SAM_PERSONALISATION, id, CIPURSE_SAM_AES128,
                                               CIPURSE_SAM_KEY_KEK };
    struct cipurse_sam_key kek;
    uint16_t sw = cipurse_sam_use_key(sam, request, &kek);

    if (sw == TG_SW_OK)
        tg_aes_ecb(direction, tg_span_of(kek.value, kek.size), key, out);
    tg_wipe(&kek, sizeof kek);
    return sw;
}

uint16_t cipurse_sam_get_key_info(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                                  struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    uint8_t set = tg_get_u8(&in);
    uint16_t id = tg_get_u16(&in);
    struct cipurse_sam_key key;
    struct place place;
    uint16_t sw = cipurse_sam_check_form(apdu, &in);

    if (sw == TG_SW_OK)
        sw = locate(sam, set, id, &place);
    if (sw == TG_SW_OK)
        sw = read_key(&place, &key);
    if (sw == TG_SW_OK) {
        struct cipurse_sam_key_info info = { key.algorithm, { 0 }, key.attributes, key.counter };
        struct tg_writer kvv = TG_WRITER(info.kvv);

        cipurse_sam_put_kvv(&kvv, &key);
        cipurse_sam_put_key_info(out, &info);
    }
    tg_wipe(&key, sizeof key);
    return sw;
}

static bool has_kvv(const struct cipurse_sam_key *key, struct tg_span kvv)
{
    uint8_t own[CIPURSE_SAM_KVV_SIZE];
    struct tg_writer out = TG_WRITER(own);

    cipurse_sam_put_kvv(&out, key);
    return tg_secret_equal(TG_SPAN(own), kvv);
}

uint16_t cipurse_sam_load_key(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                              struct tg_writer *out)
{
    bool enciphered = apdu->p1 == CIPURSE_SAM_LOAD_ENCIPHERED;
    struct tg_reader in = tg_reader_of(apdu->data);
    uint16_t kek = enciphered ? tg_get_u16(&in) : 0;
    uint8_t set = tg_get_u8(&in);
    uint16_t id = tg_get_u16(&in);
    struct cipurse_sam_key key = { .algorithm = tg_get_u8(&in) };
    struct place place;

    (void)out;
    key.size = cipurse_sam_key_size(key.algorithm);
    struct tg_span value =
        tg_get_span(&in, enciphered ? cipurse_sam_enciphered_size(key.size) : key.size);
    struct tg_span kvv = tg_get_span(&in, CIPURSE_SAM_KVV_SIZE);

    if (apdu->p1 > CIPURSE_SAM_LOAD_ENCIPHERED || apdu->p2 != 0)
        return CIPURSE_SAM_SW_WRONG_P1P2;
    if (!in.spoiled && !set_takes(sam, set, key.algorithm))
        return TG_SW_WRONG_DATA;
    if (!tg_reader_done(&in))
        return TG_SW_WRONG_LENGTH;
    uint16_t sw = locate(sam, set, id, &place);

    if (sw == TG_SW_OK)
        sw = may_write(sam, &place);
    if (sw != TG_SW_OK)
        return sw;
    if (enciphered)
        sw = cipurse_sam_apply_kek(sam, kek, TG_DECRYPT, value, key.value);
    else if (sam->os->command_mode == CIPURSE_SM_ENC)
        memcpy(key.value, value.data, value.size);
    else
        sw = TG_SW_SECURITY;
    if (sw == TG_SW_OK && !has_kvv(&key, kvv))
        sw = TG_SW_WRONG_DATA;
    if (sw == TG_SW_OK)
        sw = write_key(sam, &place, &key);
    tg_wipe(&key, sizeof key);
    return sw;
}

static uint16_t find_empty(struct cipurse_sam *sam, uint8_t set, uint16_t *id, struct place *place)
{
    for (unsigned file = 0; file < FILES_IN_SET; file++) {
        for (unsigned number = 1; number <= CIPURSE_RECORDS_MAX; number++) {
            *id = (uint16_t)(file << 8 | number);
            if (locate(sam, set, *id, place) != TG_SW_OK)
                break;
            if (is_empty(place))
                return may_write(sam, place);
        }
    }
    return TG_SW_NO_SPACE;
}

uint16_t cipurse_sam_generate_key(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                                  struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    struct cipurse_sam_key key = { .algorithm = tg_get_u8(&in) };
    uint8_t set = tg_get_u8(&in);
    uint16_t id = 0;
    struct place place;
    uint16_t sw = cipurse_sam_check_form(apdu, &in);

    if (sw == TG_SW_OK)
        sw = set_takes(sam, set, key.algorithm) ? find_empty(sam, set, &id, &place)
                                                : TG_SW_WRONG_DATA;
    if (sw != TG_SW_OK)
        return sw;
    key.size = cipurse_sam_key_size(key.algorithm);
    tg_random_fill(sam->chip->random, key.value, key.size);
    sw = write_key(sam, &place, &key);
    if (sw == TG_SW_OK) {
        tg_put_u16(out, id);
        cipurse_sam_put_kvv(out, &key);
    }
    tg_wipe(&key, sizeof key);
    return sw;
}
