#include "core/scheme/cmc_crypto.h"

/* The receipt fills the block that holds the balance with this much of the certificate. */
#define CERTIFICATE_ECHO 5

struct cmc_key cmc_key_of(struct tg_span bytes)
{
    struct cmc_key key = { .size = bytes.size };
    struct tg_writer out = TG_WRITER(key.bytes);

    tg_put_span(&out, bytes);
    return key;
}

struct tg_span cmc_key_bytes(const struct cmc_key *key)
{
    return tg_span_of(key->bytes, key->size);
}

static void encrypt(const struct cmc_key *key, struct tg_span in, uint8_t *out)
{
    tg_des_cbc(TG_ENCRYPT, cmc_key_bytes(key), NULL, in, out);
}

static void decrypt(const struct cmc_key *key, struct tg_span in, uint8_t *out)
{
    tg_des_cbc(TG_DECRYPT, cmc_key_bytes(key), NULL, in, out);
}

static struct cmc_key derive(const struct cmc_key *parent, const uint8_t seed[CMC_KEY_SIZE])
{
    struct cmc_key key = { .size = parent->size };

    encrypt(parent, tg_span_of(seed, parent->size), key.bytes);
    return key;
}

struct cmc_key cmc_diversify(const struct cmc_key *master, enum cmc_algorithm algorithm,
                             const uint8_t diversifier[CMC_DIVERSIFIER_SIZE],
                             const uint8_t can[CMC_CAN_SIZE], const uint8_t csn[CMC_CSN_SIZE],
                             struct cmc_key_ref card_key)
{
    struct cmc_key key = { .size = CMC_KEY_SIZE };
    struct tg_writer seed = TG_WRITER(key.bytes);

    tg_put_bytes(&seed, can, CMC_CAN_SIZE);
    tg_put_bytes(&seed, csn, CMC_CSN_SIZE);
    cmc_put_key_ref(&seed, card_key);
    tg_put_bytes(&seed, diversifier, CMC_DIVERSIFIER_SIZE);
    if (algorithm == CMC_ALGORITHM_ECB)
        tg_des_ecb(TG_ENCRYPT, cmc_key_bytes(master), tg_written(&seed), key.bytes);
    else
        encrypt(master, tg_written(&seed), key.bytes);
    return key;
}

static struct cmc_key derive_session(const struct cmc_key *key, const uint8_t *first_random,
                                     const uint8_t *second_random, const uint8_t *csn)
{
    uint8_t seed[CMC_KEY_SIZE];
    struct tg_writer out = TG_WRITER(seed);

    tg_put_bytes(&out, first_random, CMC_RANDOM_SIZE);
    tg_put_bytes(&out, second_random, CMC_RANDOM_SIZE);
    tg_put_bytes(&out, csn, CMC_CSN_SIZE);
    return derive(key, seed);
}

struct cmc_key cmc_session_key(const struct cmc_key *key, const struct cmc_nonces *nonces)
{
    return derive_session(key, nonces->terminal, nonces->card, nonces->csn);
}

struct cmc_key cmc_credit_session_key(const struct cmc_key *key1, const struct cmc_nonces *nonces)
{
    return derive_session(key1, nonces->card, nonces->terminal, nonces->csn);
}

static void put_sealed(struct tg_writer *out, const struct cmc_sealed *sealed)
{
    tg_put_span(out, TG_SPAN(sealed->certificate));
    cmc_put_counters(out, &sealed->counters);
}

static void get_sealed(struct tg_reader *in, struct cmc_sealed *sealed)
{
    tg_get_bytes(in, sealed->certificate, sizeof sealed->certificate);
    sealed->counters = cmc_get_counters(in);
}

/* tapgate's own reading: the CRC covers the record with its last 16 bytes in clear. */
static void purse_crc(const struct cmc_purse *purse, const struct cmc_sealed *sealed,
                      uint8_t crc[TG_CRC_SIZE])
{
    uint8_t clear[TG_ANSWER_MAX];
    struct tg_writer out = TG_WRITER(clear);

    cmc_put_purse(&out, purse);
    put_sealed(&out, sealed);
    tg_crc_b(tg_written(&out), crc);
}

void cmc_put_sealed_purse(struct tg_writer *out, const struct cmc_key *session,
                          const struct cmc_purse *purse, const struct cmc_sealed *sealed)
{
    uint8_t secret[CMC_SEALED_SIZE];
    uint8_t crc[TG_CRC_SIZE];
    struct tg_writer clear = TG_WRITER(secret);

    put_sealed(&clear, sealed);
    encrypt(session, TG_SPAN(secret), secret);
    purse_crc(purse, sealed, crc);
    cmc_put_purse(out, purse);
    tg_put_span(out, TG_SPAN(secret));
    tg_put_span(out, TG_SPAN(crc));
}

bool cmc_open_sealed_purse(struct tg_span answer, const struct cmc_key *session,
                           struct cmc_purse *purse, struct cmc_sealed *sealed)
{
    uint8_t secret[CMC_SEALED_SIZE];
    uint8_t crc[TG_CRC_SIZE];
    struct tg_reader in = tg_reader_of(answer);
    struct tg_reader clear = tg_reader_of(TG_SPAN(secret));

    cmc_get_purse(&in, purse);
    tg_get_bytes(&in, secret, sizeof secret);
    decrypt(session, TG_SPAN(secret), secret);
    get_sealed(&clear, sealed);
    purse_crc(purse, sealed, crc);
    return tg_secret_equal(tg_get_span(&in, sizeof crc), TG_SPAN(crc)) && tg_reader_done(&in);
}

static void terms_crc(const struct cmc_terms *terms, bool with_options, uint8_t crc[TG_CRC_SIZE])
{
    uint8_t input[8 + CMC_RECORD_SIZE];
    struct tg_writer out = TG_WRITER(input);

    tg_put_u32(&out, terms->trp);
    if (with_options)
        tg_put_u8(&out, terms->options);
    tg_put_u8(&out, terms->purse);
    cmc_put_key_ref(&out, terms->signing);
    cmc_put_record(&out, &terms->record);
    tg_crc_b(tg_written(&out), crc);
}

void cmc_debit_crc(const struct cmc_terms *terms, uint8_t crc[TG_CRC_SIZE])
{
    terms_crc(terms, true, crc);
}

void cmc_credit_crc(const struct cmc_terms *terms, uint8_t crc[TG_CRC_SIZE])
{
    terms_crc(terms, false, crc);
}

void cmc_debit_cryptogram(const struct cmc_key *session, const struct cmc_terms *terms,
                          const uint8_t crc[TG_CRC_SIZE], uint8_t cryptogram[CMC_CRYPTOGRAM_SIZE])
{
    struct tg_writer out = tg_writer_of(cryptogram, CMC_CRYPTOGRAM_SIZE);

    tg_put_u32(&out, terms->trp);
    tg_put_bytes(&out, crc, TG_CRC_SIZE);
    cmc_put_key_ref(&out, terms->signing);
    cmc_put_header(&out, &terms->record.header);
    encrypt(session, tg_written(&out), cryptogram);
}

void cmc_credit_cryptogram(const struct cmc_key *session, const struct cmc_key *key2,
                           const struct cmc_terms *terms, const uint8_t crc[TG_CRC_SIZE],
                           uint8_t cryptogram[CMC_CRYPTOGRAM_SIZE])
{
    uint8_t parameters[TG_DES_BLOCK];
    struct tg_writer block = TG_WRITER(parameters);
    struct tg_writer out = tg_writer_of(cryptogram, CMC_CRYPTOGRAM_SIZE);

    tg_put_bytes(&block, crc, TG_CRC_SIZE);
    cmc_put_key_ref(&block, terms->signing);
    tg_put_u8(&block, terms->record.header.type);
    tg_put_i24(&block, terms->record.header.amount);
    encrypt(key2, tg_written(&block), parameters);

    tg_put_u32(&out, terms->trp);
    tg_put_span(&out, TG_SPAN(parameters));
    tg_put_u32(&out, terms->record.header.seconds);
    encrypt(session, tg_written(&out), cryptogram);
}

/* The terms that travel in clear. */
static struct cmc_terms terms_of(const struct cmc_order *order, uint8_t options)
{
    struct cmc_terms terms = { .options = options,
                               .purse = order->purse,
                               .signing = order->signing };
    struct tg_writer user_data = TG_WRITER(terms.record.user_data);

    tg_put_span(&user_data, TG_SPAN(order->user_data));
    return terms;
}

bool cmc_open_debit(const struct cmc_key *session, const struct cmc_order *order, uint8_t options,
                    struct cmc_terms *terms)
{
    uint8_t cryptogram[CMC_CRYPTOGRAM_SIZE];
    uint8_t crc[TG_CRC_SIZE];
    struct tg_reader in = tg_reader_of(TG_SPAN(cryptogram));

    decrypt(session, TG_SPAN(order->cryptogram), cryptogram);
    *terms = terms_of(order, options);
    terms->trp = tg_get_u32(&in);
    tg_get_span(&in, sizeof crc + sizeof terms->signing);
    terms->record.header = cmc_get_header(&in);

    cmc_debit_crc(terms, crc);
    cmc_debit_cryptogram(session, terms, crc, cryptogram);
    return tg_secret_equal(TG_SPAN(cryptogram), TG_SPAN(order->cryptogram));
}

bool cmc_open_credit(const struct cmc_key *session, const struct cmc_key *key2,
                     const struct cmc_order *order, struct cmc_terms *terms)
{
    uint8_t cryptogram[CMC_CRYPTOGRAM_SIZE];
    uint8_t parameters[TG_DES_BLOCK];
    uint8_t crc[TG_CRC_SIZE];
    struct tg_reader in = tg_reader_of(TG_SPAN(cryptogram));
    struct tg_reader block = tg_reader_of(TG_SPAN(parameters));

    decrypt(session, TG_SPAN(order->cryptogram), cryptogram);
    *terms = terms_of(order, 0);
    terms->trp = tg_get_u32(&in);
    decrypt(key2, tg_get_span(&in, sizeof parameters), parameters);
    terms->record.header.seconds = tg_get_u32(&in);
    tg_get_span(&block, sizeof crc + sizeof terms->signing);
    terms->record.header.type = tg_get_u8(&block);
    terms->record.header.amount = tg_get_i24(&block);

    cmc_credit_crc(terms, crc);
    cmc_credit_cryptogram(session, key2, terms, crc, cryptogram);
    return tg_secret_equal(TG_SPAN(cryptogram), TG_SPAN(order->cryptogram));
}

void cmc_certificate(const struct cmc_key *signing, const struct cmc_terms *terms, int32_t balance,
                     const struct cmc_counters *counters, const uint8_t csn[CMC_CSN_SIZE],
                     uint8_t certificate[CMC_CERTIFICATE_SIZE])
{
    uint8_t seed[CMC_KEY_SIZE] = { 0 };
    struct tg_writer out = TG_WRITER(seed);
    struct tg_writer header = tg_writer_of(certificate, CMC_CERTIFICATE_SIZE);

    tg_put_u8(&out, terms->options);
    tg_put_i24(&out, balance);
    tg_put_u32(&out, terms->trp);
    cmc_put_counters(&out, counters);
    tg_put_bytes(&out, csn, CMC_CSN_SIZE);
    struct cmc_key session = derive(signing, seed);

    cmc_put_header(&header, &terms->record.header);
    encrypt(&session, tg_written(&header), certificate);
    tg_wipe(&session, sizeof session);
}

void cmc_seal_receipt(const struct cmc_key *session, const struct cmc_receipt *receipt,
                      uint8_t cryptogram[CMC_RECEIPT_SIZE])
{
    uint8_t iv[CMC_COUNTERS_SIZE] = { 0 };
    uint8_t clear[CMC_RECEIPT_SIZE] = { 0 };
    struct tg_writer counters = TG_WRITER(iv);
    struct tg_writer out = TG_WRITER(clear);

    cmc_put_counters(&counters, &receipt->sealed.counters);
    tg_put_i24(&out, receipt->balance);
    tg_put_bytes(&out, receipt->sealed.certificate, CERTIFICATE_ECHO);
    put_sealed(&out, &receipt->sealed);
    tg_des_cbc(TG_ENCRYPT, cmc_key_bytes(session), iv, TG_SPAN(clear), cryptogram);
}

bool cmc_open_receipt(const struct cmc_key *session, const uint8_t cryptogram[CMC_RECEIPT_SIZE],
                      struct cmc_receipt *receipt)
{
    uint8_t clear[CMC_RECEIPT_SIZE];
    struct tg_reader in = tg_reader_of(TG_SPAN(clear));

    /* The IV is the counters, which the last block yields without it; it bears on the first. */
    decrypt(session, tg_span_of(cryptogram, CMC_RECEIPT_SIZE), clear);
    for (size_t i = 0; i < CMC_COUNTERS_SIZE; i++)
        clear[i] ^= clear[CMC_RECEIPT_SIZE - CMC_COUNTERS_SIZE + i];

    receipt->balance = tg_get_i24(&in);
    struct tg_span echo = tg_get_span(&in, CERTIFICATE_ECHO);

    get_sealed(&in, &receipt->sealed);
    return tg_secret_equal(echo, tg_span_of(receipt->sealed.certificate, CERTIFICATE_ECHO));
}

void cmc_update_mac(const struct cmc_key *session, uint8_t sfi, uint8_t offset, struct tg_span data,
                    uint8_t mac[2 * CMC_MAC_SIZE])
{
    uint8_t message[3 + TG_DATA_MAX];
    struct tg_writer out = TG_WRITER(message);

    tg_put_u8(&out, sfi);
    tg_put_u8(&out, offset);
    tg_put_u8(&out, (uint8_t)data.size);
    tg_put_span(&out, data);
    tg_des_mac(cmc_key_bytes(session), NULL, tg_written(&out), mac);
}

void cmc_pin_block(struct tg_span pin, uint8_t block[CMC_PIN_BLOCK_SIZE])
{
    uint8_t padded[CMC_PIN_BLOCK_SIZE] = { 0 };
    struct tg_writer out = TG_WRITER(padded);

    tg_put_span(&out, pin);
    tg_des_ecb(TG_ENCRYPT, TG_SPAN(padded), TG_SPAN(padded), block);
    tg_wipe(padded, sizeof padded);
}
