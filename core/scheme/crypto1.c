/* Bits are numbered as they are sent: first byte first, lowest bit first. */
#include "core/scheme/crypto1.h"

/* Bits 0, 5, 9, 10, 12, 14, 15, 17, 19, 24, 25, 27, 29, 35, 39, 41, 42 and 43. */
#define FEEDBACK_TAPS UINT64_C(0x0E882B0AD621)
/* The truth table of the filter's last stage, which has five inputs. */
#define FILTER_JOIN 0xEC57E80AU

enum {
    TOP_BIT = 47,
    NONCE_BITS = 8 * NRG_NONCE_SIZE,
    READER_STEPS = 64,
    CARD_STEPS = 96,
};

/* Which side of a nonce's bits is the clear one, and so is fed into the register. */
enum feed {
    FEED_NOTHING,
    FEED_INPUT,
    FEED_OUTPUT,
};

static uint64_t number_of(const uint8_t *bytes, size_t size)
{
    uint64_t number = 0;

    for (size_t i = 0; i < size; i++)
        number |= (uint64_t)bytes[i] << (8 * i);
    return number;
}

/* Two functions of four alternate bits, each worked out at every place of the register at once. */
static unsigned key_bit(const struct crypto1 *cipher)
{
    uint64_t a = cipher->state, b = a >> 2, c = a >> 4, d = a >> 6;
    uint64_t first = (a | b) ^ (a & d) ^ (c & ((a ^ b) | d));
    uint64_t second = ((a & b) | c) ^ ((a ^ b) & (c | d));
    uint64_t row = (first >> 9 & 1) | (second >> 17 & 1) << 1 | (second >> 25 & 1) << 2 |
                   (first >> 33 & 1) << 3 | (second >> 41 & 1) << 4;

    return (FILTER_JOIN >> row) & 1;
}

static void shift(struct crypto1 *cipher, unsigned input)
{
    unsigned bit = (unsigned)__builtin_parityll(cipher->state & FEEDBACK_TAPS) ^ (input & 1);

    cipher->state = cipher->state >> 1 | (uint64_t)bit << TOP_BIT;
}

/* Only the first NONCE_BITS are ever fed, each mixed with its bit of `uid`. */
static void run(struct crypto1 *cipher, struct nrg_frame *frame, enum feed feed, uint32_t uid)
{
    for (size_t i = 0; i < frame->bits; i++) {
        unsigned input = (unsigned)frame->data[i / 8] >> (i % 8);
        unsigned key = key_bit(cipher);
        unsigned clear = feed == FEED_OUTPUT ? input ^ key : input;

        frame->data[i / 8] ^= (uint8_t)(key << (i % 8));
        shift(cipher, feed != FEED_NOTHING && i < NONCE_BITS ? clear ^ (uid >> i) : 0);
        /* A parity bit shares its key bit with the data bit after it. */
        if (i % 8 == 7)
            frame->parity ^= key_bit(cipher) << (i / 8);
    }
}

void crypto1_crypt(struct crypto1 *cipher, struct nrg_frame *frame)
{
    run(cipher, frame, FEED_NOTHING, 0);
}

/* What the card's nonce generator would give `steps` bits later. */
static void put_successor(struct tg_writer *out, uint32_t nonce, unsigned steps)
{
    for (unsigned i = 0; i < steps; i++)
        nonce = nonce >> 1 | (nonce >> 16 ^ nonce >> 18 ^ nonce >> 19 ^ nonce >> 21) << 31;
    tg_put_u32(out, __builtin_bswap32(nonce));
}

/* `lead` is the reader's nonce in an answer, and empty in a proof. */
static struct nrg_frame response(const struct crypto1 *cipher, struct tg_span lead, unsigned steps)
{
    uint8_t bytes[2 * NRG_NONCE_SIZE];
    struct tg_writer out = TG_WRITER(bytes);

    tg_put_span(&out, lead);
    put_successor(&out, cipher->card_nonce, steps);
    return nrg_frame_of(tg_written(&out));
}

static bool matches(const struct nrg_frame *frame, struct nrg_frame expected)
{
    bool same = tg_secret_equal(nrg_frame_bytes(frame), nrg_frame_bytes(&expected));

    return same && frame->parity == expected.parity;
}

/* Loads the key and feeds it the card's nonce. `feed` says which way a nested one is going. */
static void begin(struct crypto1 *cipher, struct crypto1_start start, struct nrg_frame *challenge,
                  enum feed feed)
{
    struct nrg_frame before = *challenge;

    cipher->state = number_of(start.key, NRG_KEY_SIZE);
    run(cipher, challenge, start.nested ? feed : FEED_INPUT,
        (uint32_t)number_of(start.uid, NRG_UID_SIZE));
    if (!start.nested)
        *challenge = before;
    cipher->card_nonce =
        (uint32_t)number_of(feed == FEED_INPUT ? before.data : challenge->data, NRG_NONCE_SIZE);
}

void crypto1_card_challenge(struct crypto1 *cipher, struct crypto1_start start,
                            const uint8_t card_nonce[NRG_NONCE_SIZE], struct nrg_frame *challenge)
{
    *challenge = nrg_frame_of(tg_span_of(card_nonce, NRG_NONCE_SIZE));
    begin(cipher, start, challenge, FEED_INPUT);
}

bool crypto1_reader_answer(struct crypto1 *cipher, struct crypto1_start start,
                           const struct nrg_frame *challenge,
                           const uint8_t reader_nonce[NRG_NONCE_SIZE], struct nrg_frame *answer)
{
    struct nrg_frame clear = *challenge;

    begin(cipher, start, &clear, FEED_OUTPUT);
    *answer = response(cipher, tg_span_of(reader_nonce, NRG_NONCE_SIZE), READER_STEPS);
    run(cipher, answer, FEED_INPUT, 0);
    return clear.bits == NONCE_BITS && nrg_frame_parity_is_odd(&clear);
}

bool crypto1_card_prove(struct crypto1 *cipher, const struct nrg_frame *answer,
                        struct nrg_frame *proof)
{
    struct nrg_frame clear = *answer;

    *proof = (struct nrg_frame){ 0 };
    run(cipher, &clear, FEED_OUTPUT, 0);
    if (!matches(&clear, response(cipher, tg_span_of(clear.data, NRG_NONCE_SIZE), READER_STEPS)))
        return false;
    *proof = response(cipher, TG_NO_BYTES, CARD_STEPS);
    crypto1_crypt(cipher, proof);
    return true;
}

bool crypto1_reader_check(struct crypto1 *cipher, const struct nrg_frame *proof)
{
    struct nrg_frame clear = *proof;

    crypto1_crypt(cipher, &clear);
    return matches(&clear, response(cipher, TG_NO_BYTES, CARD_STEPS));
}
