#include "core/scheme/cmc_admin.h"

enum {
    USE_BITS = 0x3F, /* the other two are reserved */
    PAYLOAD_MAX = CMC_SEALED_KEY_SIZE - CMC_MAC_SIZE,
};

const uint8_t cmc_transport_key[CMC_MASTER_KEY_SIZE] = {
    'W', 'A', 'T', 'C', 'H', 'D', 'A', 'T', 'A', 'T', 'i', 'm', 'e', 'C', 'O', 'S',
};

static void put_secret_file(struct tg_writer *out, uint8_t places, uint8_t record_size)
{
    tg_timecos_put_ef(out, TG_TIMECOS_FIXED, (uint16_t)(places << 8 | record_size),
                      TG_TIMECOS_NEVER, TG_TIMECOS_NEVER);
}

void cmc_put_pin_file(struct tg_writer *out)
{
    put_secret_file(out, CMC_PINS, CMC_PIN_RECORD_SIZE);
}

void cmc_put_key_file(struct tg_writer *out, uint8_t places)
{
    put_secret_file(out, places, CMC_KEY_RECORD_SIZE);
}

static void channel_cryptogram(const struct cmc_key *key, const uint8_t *first,
                               const uint8_t *second, uint8_t cryptogram[TG_DES_BLOCK])
{
    uint8_t challenges[2 * CMC_RANDOM_SIZE];
    struct tg_writer out = TG_WRITER(challenges);

    tg_put_bytes(&out, first, CMC_RANDOM_SIZE);
    tg_put_bytes(&out, second, CMC_RANDOM_SIZE);
    tg_des_mac(cmc_key_bytes(key), NULL, tg_written(&out), cryptogram);
}

struct cmc_channel cmc_channel_of(struct tg_span card_master_key,
                                  const uint8_t host_challenge[CMC_RANDOM_SIZE],
                                  const uint8_t card_challenge[CMC_RANDOM_SIZE])
{
    struct cmc_channel channel = { .key.size = CMC_KEY_SIZE };
    struct tg_writer seed = TG_WRITER(channel.key.bytes);

    tg_put_bytes(&seed, host_challenge, CMC_RANDOM_SIZE);
    tg_put_bytes(&seed, card_challenge, CMC_RANDOM_SIZE);
    for (size_t i = 0; i < CMC_RANDOM_SIZE; i++)
        tg_put_u8(&seed, host_challenge[i] ^ card_challenge[i]);
    tg_des_cbc(TG_ENCRYPT, card_master_key, NULL, tg_written(&seed), channel.key.bytes);
    channel_cryptogram(&channel.key, host_challenge, card_challenge, channel.card_cryptogram);
    channel_cryptogram(&channel.key, card_challenge, host_challenge, channel.host_cryptogram);
    return channel;
}

void cmc_seal_payload(struct tg_writer *out, struct tg_span key, struct tg_span clear)
{
    uint8_t blocks[PAYLOAD_MAX];
    uint8_t mac[TG_DES_BLOCK];
    struct tg_writer padded = TG_WRITER(blocks);

    tg_put_span(&padded, clear);
    tg_put_fill(&padded, 0, (TG_DES_BLOCK - padded.size % TG_DES_BLOCK) % TG_DES_BLOCK);
    tg_des_cbc(TG_ENCRYPT, key, NULL, tg_written(&padded), blocks);
    tg_des_mac(key, NULL, tg_written(&padded), mac);
    tg_put_span(out, tg_written(&padded));
    tg_put_bytes(out, mac, CMC_MAC_SIZE);
    out->spoiled = out->spoiled || padded.spoiled;
}

bool cmc_open_payload(struct tg_writer *out, struct tg_span key, struct tg_span sealed)
{
    uint8_t clear[PAYLOAD_MAX];
    uint8_t mac[TG_DES_BLOCK];
    struct tg_reader in = tg_reader_of(sealed);

    if (sealed.size % TG_DES_BLOCK != CMC_MAC_SIZE || sealed.size > CMC_SEALED_KEY_SIZE)
        return false;
    struct tg_span blocks = tg_get_span(&in, sealed.size - CMC_MAC_SIZE);

    tg_des_mac(key, NULL, blocks, mac);
    if (!tg_secret_equal(in.rest, tg_span_of(mac, CMC_MAC_SIZE)))
        return false;
    tg_des_cbc(TG_DECRYPT, key, NULL, blocks, clear);
    tg_put_bytes(out, clear, blocks.size);
    tg_wipe(clear, sizeof clear);
    return !out->spoiled;
}

static void put_tries(struct tg_writer *out, struct cmc_tries tries)
{
    if (tries.wrong > 0x0F || tries.allowed > 0x0F)
        out->spoiled = true;
    tg_put_u8(out, (uint8_t)(tries.wrong << 4 | tries.allowed));
}

static struct cmc_tries get_tries(struct tg_reader *in)
{
    uint8_t both = tg_get_u8(in);

    return (struct cmc_tries){ .wrong = both >> 4, .allowed = both & 0x0F };
}

void cmc_put_key_body(struct tg_writer *out, const struct cmc_key_record *record)
{
    tg_put_u8(out, (uint8_t)(~record->uses & USE_BITS));
    put_tries(out, record->tries);
    tg_put_u8(out, record->diversification);
    tg_put_i24(out, record->limit);
    tg_put_span(out, TG_SPAN(record->key.bytes));
}

void cmc_put_key_record(struct tg_writer *out, const struct cmc_key_record *record)
{
    tg_put_u8(out, record->number);
    cmc_put_key_body(out, record);
}

struct cmc_key_record cmc_get_key_record(struct tg_reader *in)
{
    struct cmc_key_record record = { .number = tg_get_u8(in), .key.size = CMC_KEY_SIZE };

    record.uses = (uint8_t)(~tg_get_u8(in) & USE_BITS);
    record.tries = get_tries(in);
    record.diversification = tg_get_u8(in);
    record.limit = tg_get_i24(in);
    tg_get_bytes(in, record.key.bytes, sizeof record.key.bytes);
    return record;
}

struct cmc_key cmc_derive_sam_key(const struct cmc_key *super_master, struct tg_span seed)
{
    struct cmc_key key = { .size = CMC_KEY_SIZE };
    struct tg_writer out = TG_WRITER(key.bytes);

    tg_put_span(&out, seed);
    tg_des_cbc(TG_ENCRYPT, cmc_key_bytes(super_master), NULL, TG_SPAN(key.bytes), key.bytes);
    return key;
}

void cmc_put_pin(struct tg_writer *out, const struct cmc_pin *pin)
{
    tg_put_u8(out, pin->size);
    put_tries(out, pin->tries);
    tg_put_span(out, TG_SPAN(pin->value));
}

bool cmc_get_pin(struct tg_reader *in, struct cmc_pin *pin)
{
    *pin = (struct cmc_pin){ .size = tg_get_u8(in) };
    pin->tries = get_tries(in);
    if (pin->size < CMC_PIN_MIN || pin->size > CMC_PIN_MAX || pin->tries.allowed == 0)
        return false;
    tg_get_bytes(in, pin->value, pin->size);
    return !in->spoiled;
}

void cmc_seal_pin(struct tg_writer *out, struct tg_span card_master_key, struct tg_span pin,
                  uint8_t tries)
{
    uint8_t block[CMC_PIN_RECORD_SIZE];
    struct tg_writer clear = TG_WRITER(block);
    struct cmc_pin record = { .size = (uint8_t)pin.size, .tries.allowed = tries };
    struct tg_writer value = TG_WRITER(record.value);

    tg_put_span(&value, pin);
    cmc_put_pin(&clear, &record);
    if (value.size < CMC_PIN_MIN || clear.spoiled)
        out->spoiled = true;
    cmc_seal_payload(out, card_master_key, tg_written(&clear));
    tg_wipe(block, sizeof block);
    tg_wipe(&record, sizeof record);
}

void cmc_put_diversification(struct tg_writer *out, const struct cmc_diversification *record)
{
    tg_put_u8(out, record->id);
    tg_put_u8(out, record->algorithm);
    tg_put_span(out, TG_SPAN(record->diversifier));
}

struct cmc_diversification cmc_get_diversification(struct tg_reader *in)
{
    struct cmc_diversification record;

    record.id = tg_get_u8(in);
    record.algorithm = tg_get_u8(in);
    tg_get_bytes(in, record.diversifier, sizeof record.diversifier);
    return record;
}

void cmc_put_sam_info(struct tg_writer *out, const struct cmc_sam_info *info)
{
    tg_put_u8(out, info->type);
    if (info->detailed || info->uses_left != CMC_UNSET)
        tg_put_u32(out, info->uses_left);
    if (!info->detailed)
        return;
    tg_put_u32(out, info->trp);
    for (size_t i = 0; i < info->diversification_count; i++) {
        tg_put_u8(out, info->diversifications[i].id);
        tg_put_u8(out, info->diversifications[i].algorithm);
    }
}

bool cmc_parse_sam_info(struct tg_span answer, struct cmc_sam_info *info)
{
    struct tg_reader in = tg_reader_of(answer);

    *info = (struct cmc_sam_info){ .uses_left = CMC_UNSET, .trp = CMC_UNSET };
    info->type = tg_get_u8(&in);
    if (in.rest.size > 0)
        info->uses_left = tg_get_u32(&in);
    info->detailed = in.rest.size > 0;
    if (info->detailed)
        info->trp = tg_get_u32(&in);
    for (size_t i = 0; i < CMC_DIVERSIFICATIONS_MAX && in.rest.size > 0; i++) {
        info->diversifications[i].id = tg_get_u8(&in);
        info->diversifications[i].algorithm = tg_get_u8(&in);
        info->diversification_count++;
    }
    return tg_reader_done(&in);
}
