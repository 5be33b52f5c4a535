/* Bits are numbered as they are sent: first byte first, lowest bit first. */
#include "core/scheme/crypto1.h"

#define REGISTER_MASK ((UINT64_C(1) << REGISTER_BITS) - 1)

enum {
    REGISTER_BITS = 8 * NRG_KEY_SIZE,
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

/*
 * The filter is worked out at every place of `bits` at once, so bit n of the result is the key bit
 * of n steps later, for as far as `bits` goes on past the register.
 */
static inline uint64_t filter(uint64_t bits)
{
    uint64_t a = bits, b = a >> 2, c = a >> 4, d = a >> 6;
    uint64_t first = (a | b) ^ (a & d) ^ (c & ((a ^ b) | d));
    uint64_t second = ((a & b) | c) ^ ((a ^ b) & (c | d));
    uint64_t v = first >> 9, w = second >> 17, x = second >> 25, y = first >> 33, z = second >> 41;

    return (v | ((w | z) & (y ^ z))) ^ ((v ^ (w & y)) & ((x ^ y) | (w & z)));
}

/*
 * The register, and after it the eight bits that it makes when fed the low byte of `input`. The
 * taps are bits 0, 5, 9, 10, 12, 14, 15, 17, 19, 24, 25, 27, 29, 35, 39, 41, 42 and 43. Most are
 * taken in pairs, two or five apart, since each byte waits for this sum.
 */
static inline uint64_t extend(uint64_t s, unsigned input)
{
    uint64_t two = s ^ s >> 2, five = s ^ s >> 5;
    uint64_t next = two >> 10 ^ two >> 15 ^ two >> 25 ^ two >> 39 ^ five ^ five >> 9 ^ five >> 19 ^
                    s >> 29 ^ s >> 35 ^ s >> 42 ^ s >> 43 ^ input;

    /* From the sixth step on, the last three taps reach bits that the first steps made. */
    next ^= next << 5 ^ next << 6 ^ next << 7;
    return s | (next & 0xFF) << REGISTER_BITS;
}

/* What is fed in depends on the key bit before it, so this must go bit by bit. */
static unsigned decipher_ahead(uint64_t state, unsigned byte, unsigned mask)
{
    for (unsigned bit = 0x01; bit <= 0x80; bit <<= 1)
        byte ^= (unsigned)filter(extend(state, byte ^ mask)) & bit;
    return byte;
}

/* Only the first NRG_NONCE_SIZE bytes are ever fed, each mixed with its byte of `uid`. */
static void run(struct crypto1 *cipher, struct nrg_frame *frame, enum feed feed, uint32_t uid)
{
    size_t size = frame->bits / 8;
    size_t fed_size = feed == FEED_NOTHING ? 0 : NRG_NONCE_SIZE;
    unsigned odd_bits = frame->bits % 8;
    uint64_t state = cipher->state;
    uint32_t parity = 0;

    for (size_t i = 0; i < size; i++, uid >>= 8) {
        unsigned byte = frame->data[i];

        if (i < fed_size && feed == FEED_OUTPUT)
            byte = decipher_ahead(state, byte, uid);
        uint64_t bits = extend(state, i < fed_size ? byte ^ uid : 0);
        uint64_t key = filter(bits);

        frame->data[i] ^= (uint8_t)key;
        /* A parity bit shares its key bit with the data bit after it. */
        parity |= (uint32_t)(key >> 8 & 1) << i;
        state = bits >> 8;
    }
    if (odd_bits > 0) {
        uint64_t bits = extend(state, 0);

        frame->data[size] ^= (uint8_t)(filter(bits) & ((1U << odd_bits) - 1));
        state = bits >> odd_bits & REGISTER_MASK;
    }
    frame->parity ^= parity;
    cipher->state = state;
}

void crypto1_crypt(struct crypto1 *cipher, struct nrg_frame *frame)
{
    run(cipher, frame, FEED_NOTHING, 0);
}

/* What the card's nonce generator would give `steps` bits later, a multiple of 8. */
static void put_successor(struct tg_writer *out, uint32_t nonce, unsigned steps)
{
    for (unsigned i = 0; i < steps; i += 8)
        nonce = nonce >> 8 | (nonce >> 16 ^ nonce >> 18 ^ nonce >> 19 ^ nonce >> 21) << 24;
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
