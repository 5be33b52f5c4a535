#include "core/scheme/pboc_crypto.h"

enum {
    LOAD_SESSION_FILLER = 0x8000,
    MESSAGE_MAX = PBOC_IDENTITY_SIZE + PBOC_RANDOM_SIZE,
};

struct tg_span pboc_key_bytes(const struct pboc_key *key)
{
    return tg_span_of(key->bytes, key->size);
}

struct pboc_key pboc_diversify(struct tg_span master, struct tg_span factors)
{
    struct pboc_key key = { .size = master.size };
    struct tg_writer out = TG_WRITER(key.bytes);

    tg_put_span(&out, master);
    for (size_t level = factors.size / PBOC_FACTOR_SIZE; level-- > 0;) {
        const uint8_t *factor = factors.data + level * PBOC_FACTOR_SIZE;
        uint8_t blocks[PBOC_KEY_SIZE];

        for (size_t i = 0; i < PBOC_FACTOR_SIZE; i++) {
            blocks[i] = factor[i];
            blocks[PBOC_FACTOR_SIZE + i] = (uint8_t)~factor[i];
        }
        tg_des_ecb(TG_ENCRYPT, pboc_key_bytes(&key), tg_span_of(blocks, key.size), key.bytes);
    }
    return key;
}

struct pboc_key pboc_fold(struct tg_span key)
{
    struct pboc_key folded = { .size = TG_DES_BLOCK };

    for (size_t i = 0; i < key.size; i++)
        folded.bytes[i % TG_DES_BLOCK] ^= key.data[i];
    return folded;
}

void pboc_mac(struct tg_span key, struct tg_span message, uint8_t mac[PBOC_MAC_SIZE])
{
    static const uint8_t zeros[TG_TIMECOS_CHALLENGE_SIZE];

    tg_timecos_mac(key, zeros, message, mac);
}

void pboc_cryptogram(struct tg_span key, struct tg_span challenge, uint8_t out[TG_DES_BLOCK])
{
    uint8_t block[TG_DES_BLOCK] = { 0 };
    struct tg_writer padded = TG_WRITER(block);

    tg_put_span(&padded, challenge);
    tg_des_ecb(TG_ENCRYPT, key, TG_SPAN(block), out);
}

static struct pboc_key session_of(struct tg_span card_key, struct tg_span input)
{
    struct pboc_key session = { .size = TG_DES_BLOCK };

    tg_des_ecb(TG_ENCRYPT, card_key, input, session.bytes);
    return session;
}

static void tac_of(struct tg_span tac_key, struct tg_span message, uint8_t tac[PBOC_MAC_SIZE])
{
    struct pboc_key folded = pboc_fold(tac_key);

    pboc_mac(pboc_key_bytes(&folded), message, tac);
    tg_wipe(&folded, sizeof folded);
}

static void put_terms(struct tg_writer *out, const struct pboc_transaction *txn)
{
    tg_put_u32(out, txn->amount);
    tg_put_u8(out, txn->type);
    tg_put_span(out, TG_SPAN(txn->terminal));
}

/* Whichever way the money moves, the terminal's side signs the same fields. */
static void terminal_mac(const struct pboc_key *session, const struct pboc_transaction *txn,
                         uint8_t mac[PBOC_MAC_SIZE])
{
    uint8_t message[MESSAGE_MAX];
    struct tg_writer out = TG_WRITER(message);

    put_terms(&out, txn);
    tg_put_span(&out, TG_SPAN(txn->time));
    pboc_mac(pboc_key_bytes(session), tg_written(&out), mac);
}

struct pboc_key pboc_purchase_session(struct tg_span card_key, const struct pboc_transaction *txn)
{
    uint8_t block[TG_DES_BLOCK];
    struct tg_writer out = TG_WRITER(block);

    tg_put_span(&out, TG_SPAN(txn->random));
    tg_put_u16(&out, txn->card_counter);
    tg_put_u16(&out, (uint16_t)txn->terminal_counter);
    return session_of(card_key, tg_written(&out));
}

void pboc_purchase_mac1(const struct pboc_key *session, const struct pboc_transaction *txn,
                        uint8_t mac[PBOC_MAC_SIZE])
{
    terminal_mac(session, txn, mac);
}

void pboc_purchase_mac2(const struct pboc_key *session, const struct pboc_transaction *txn,
                        uint8_t mac[PBOC_MAC_SIZE])
{
    uint8_t amount[4];

    TG_STORE(amount, txn->amount);
    pboc_mac(pboc_key_bytes(session), TG_SPAN(amount), mac);
}

void pboc_purchase_tac(struct tg_span tac_key, const struct pboc_transaction *txn,
                       uint8_t tac[PBOC_MAC_SIZE])
{
    uint8_t message[MESSAGE_MAX];
    struct tg_writer out = TG_WRITER(message);

    put_terms(&out, txn);
    tg_put_u32(&out, txn->terminal_counter);
    tg_put_span(&out, TG_SPAN(txn->time));
    tac_of(tac_key, tg_written(&out), tac);
}

void pboc_put_load_session_input(struct tg_writer *out, const struct pboc_transaction *txn)
{
    tg_put_span(out, TG_SPAN(txn->random));
    tg_put_u16(out, txn->card_counter);
    tg_put_u16(out, LOAD_SESSION_FILLER);
}

struct pboc_key pboc_load_session(struct tg_span card_key, const struct pboc_transaction *txn)
{
    uint8_t block[TG_DES_BLOCK];
    struct tg_writer out = TG_WRITER(block);

    pboc_put_load_session_input(&out, txn);
    return session_of(card_key, tg_written(&out));
}

void pboc_load_mac1(const struct pboc_key *session, const struct pboc_transaction *txn,
                    uint8_t mac[PBOC_MAC_SIZE])
{
    uint8_t message[MESSAGE_MAX];
    struct tg_writer out = TG_WRITER(message);

    tg_put_u32(&out, txn->balance);
    put_terms(&out, txn);
    pboc_mac(pboc_key_bytes(session), tg_written(&out), mac);
}

void pboc_load_mac2(const struct pboc_key *session, const struct pboc_transaction *txn,
                    uint8_t mac[PBOC_MAC_SIZE])
{
    terminal_mac(session, txn, mac);
}

void pboc_put_load_tac_input(struct tg_writer *out, const struct pboc_transaction *txn)
{
    tg_put_u32(out, txn->balance + txn->amount);
    tg_put_u16(out, txn->card_counter);
    put_terms(out, txn);
    tg_put_span(out, TG_SPAN(txn->time));
}

void pboc_load_tac(struct tg_span tac_key, const struct pboc_transaction *txn,
                   uint8_t tac[PBOC_MAC_SIZE])
{
    uint8_t message[MESSAGE_MAX];
    struct tg_writer out = TG_WRITER(message);

    pboc_put_load_tac_input(&out, txn);
    tac_of(tac_key, tg_written(&out), tac);
}

struct pboc_key pboc_identify_session(struct tg_span card_key,
                                      const uint8_t card_random[PBOC_RANDOM_SIZE],
                                      const uint8_t sam_random[PBOC_RANDOM_SIZE])
{
    uint8_t block[TG_DES_BLOCK];
    struct tg_writer out = TG_WRITER(block);

    tg_put_bytes(&out, card_random, PBOC_RANDOM_SIZE);
    tg_put_bytes(&out, sam_random, PBOC_RANDOM_SIZE);
    return session_of(card_key, tg_written(&out));
}

void pboc_identify_mac1(const struct pboc_key *session,
                        const uint8_t request[PBOC_IDENTIFY_REQUEST_SIZE],
                        uint8_t mac[PBOC_MAC_SIZE])
{
    pboc_mac(pboc_key_bytes(session), tg_span_of(request, PBOC_IDENTIFY_REQUEST_SIZE), mac);
}

void pboc_identify_mac2(const struct pboc_key *session, const uint8_t identity[PBOC_IDENTITY_SIZE],
                        const uint8_t sam_random[PBOC_RANDOM_SIZE], uint8_t mac[PBOC_MAC_SIZE])
{
    uint8_t message[MESSAGE_MAX];
    struct tg_writer out = TG_WRITER(message);

    tg_put_bytes(&out, identity, PBOC_IDENTITY_SIZE);
    tg_put_bytes(&out, sam_random, PBOC_RANDOM_SIZE);
    pboc_mac(pboc_key_bytes(session), tg_written(&out), mac);
}
