#include "sam-emul/cipurse/nrg.h"

#include "core/scheme/crypto1.h"
#include "core/scheme/nrg_sam_wire.h"

_Static_assert(sizeof(struct crypto1) <= SAM_OWN_WORK_SIZE, "the work area holds the cipher");

struct token_name {
    uint16_t id;
    uint8_t mode;
};

static struct token_name get_token_name(struct tg_reader *in)
{
    struct token_name name = { .id = tg_get_u16(in) };

    name.mode = tg_get_u8(in);
    return name;
}

static uint16_t put_card_key(struct cipurse_sam *sam, struct cipurse_sam_key_request request,
                             uint8_t mode, struct tg_span data, struct tg_writer *out)
{
    struct cipurse_sam_key token;
    uint16_t sw = cipurse_sam_use_key(sam, request, &token);

    if (sw == TG_SW_OK)
        sw = cipurse_sam_diversify(&token, mode, data);
    if (sw == TG_SW_OK)
        tg_put_bytes(out, token.value, NRG_KEY_SIZE);
    tg_wipe(&token, sizeof token);
    return sw;
}

static uint16_t answer_challenge(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                                 struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    struct token_name name = get_token_name(&in);
    struct cipurse_sam_key_request request = { CIPURSE_SAM_OPERATIONAL_TOKENS, name.id,
                                               CIPURSE_SAM_TOKEN, CIPURSE_SAM_KEY_AUTHENTICATE };
    uint8_t key[NRG_KEY_SIZE], nonce[NRG_NONCE_SIZE];
    struct tg_writer key_out = TG_WRITER(key);
    struct crypto1_start start = { key, tg_get_span(&in, NRG_UID_SIZE).data, apdu->p1 != 0 };
    struct nrg_frame frame;

    nrg_get_frame(&in, &frame);
    if (apdu->p1 > NRG_SAM_NESTED || apdu->p2 != 0)
        return CIPURSE_SAM_SW_WRONG_P1P2;
    if (start.nested && sam->state != SAM_PICC_AUTHENTICATED)
        return CIPURSE_SAM_SW_WRONG_STATE;
    cipurse_sam_drop_session(sam);
    if (in.spoiled)
        return TG_SW_WRONG_DATA;
    if (name.mode == CIPURSE_SAM_MASTER &&
        (sam->config.options & CIPURSE_SAM_NO_MASTER_AUTHENTICATION))
        return CIPURSE_SAM_SW_KEY_FORBIDS;
    uint16_t sw = put_card_key(sam, request, name.mode, in.rest, &key_out);

    if (sw != TG_SW_OK)
        return sw;
    tg_random_fill(sam->chip->random, nonce, sizeof nonce);
    if (crypto1_reader_answer(sam->work, start, &frame, nonce, &frame)) {
        nrg_put_frame(out, &frame);
        sam->state = SAM_PICC_INITIATED;
    } else {
        cipurse_sam_drop_session(sam);
        sw = CIPURSE_SAM_SW_NOT_AUTHENTIC;
    }
    tg_wipe(key, sizeof key);
    return sw;
}

/* A frame that cannot be taken ends the session, whose key stream is then out of step. */
static uint16_t take_frame(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                           struct nrg_frame *frame)
{
    struct tg_reader in = tg_reader_of(apdu->data);

    if (apdu->p1 != 0 || apdu->p2 != 0)
        return CIPURSE_SAM_SW_WRONG_P1P2;
    nrg_get_frame(&in, frame);
    if (tg_reader_done(&in) && frame->bits > 0)
        return TG_SW_OK;
    cipurse_sam_drop_session(sam);
    return TG_SW_WRONG_DATA;
}

static uint16_t check_proof(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                            struct tg_writer *out)
{
    struct nrg_frame proof;
    uint16_t sw = take_frame(sam, apdu, &proof);

    (void)out;
    if (sw != TG_SW_OK)
        return sw;
    if (!crypto1_reader_check(sam->work, &proof)) {
        cipurse_sam_drop_session(sam);
        return CIPURSE_SAM_SW_NOT_AUTHENTIC;
    }
    sam->state = SAM_PICC_AUTHENTICATED;
    return TG_SW_OK;
}

static uint16_t crypt_frame(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                            struct tg_writer *out)
{
    struct nrg_frame frame;
    uint16_t sw = take_frame(sam, apdu, &frame);

    if (sw != TG_SW_OK)
        return sw;
    crypto1_crypt(sam->work, &frame);
    nrg_put_frame(out, &frame);
    return TG_SW_OK;
}

static uint16_t put_trailer_key(struct cipurse_sam *sam, struct token_name name, bool clear,
                                struct tg_span data, struct tg_writer *out)
{
    uint8_t use = name.mode == CIPURSE_SAM_MASTER ? CIPURSE_SAM_KEY_EXPORT_MASTER
                                                  : CIPURSE_SAM_KEY_EXPORT_DIVERSIFIED;
    struct cipurse_sam_key_request request = {
        CIPURSE_SAM_PERSONALISATION_TOKENS,
        name.id,
        CIPURSE_SAM_TOKEN,
        clear ? use | CIPURSE_SAM_KEY_EXPORT_CLEAR : use,
    };

    return put_card_key(sam, request, name.mode, data, out);
}

static uint16_t make_trailer(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                             uint8_t block[NRG_BLOCK_SIZE])
{
    struct tg_reader in = tg_reader_of(apdu->data);
    struct tg_writer out = tg_writer_of(block, NRG_BLOCK_SIZE);
    struct token_name a = get_token_name(&in);
    struct token_name b = get_token_name(&in);
    struct tg_span access = tg_get_span(&in, NRG_ACCESS_SIZE + 1);
    bool clear = apdu->p1 == NRG_SAM_TRAILER_CLEAR;
    struct nrg_trailer trailer;

    tg_put_fill(&out, 0, NRG_KEY_SIZE);
    tg_put_span(&out, access);
    if (in.spoiled || !nrg_trailer_decode(block, &trailer))
        return TG_SW_WRONG_DATA;
    uint16_t sw = put_trailer_key(sam, b, clear, in.rest, &out);

    out = tg_writer_of(block, NRG_KEY_SIZE);
    return sw == TG_SW_OK ? put_trailer_key(sam, a, clear, in.rest, &out) : sw;
}

static uint16_t diversify_keyset(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                                 struct tg_writer *out)
{
    uint8_t block[NRG_BLOCK_SIZE] = { 0 };
    bool clear = apdu->p1 == NRG_SAM_TRAILER_CLEAR;

    if ((!clear && apdu->p1 != NRG_SAM_TRAILER_FRAME) || apdu->p2 != 0)
        return CIPURSE_SAM_SW_WRONG_P1P2;
    if (!clear && sam->state != SAM_PICC_AUTHENTICATED)
        return CIPURSE_SAM_SW_WRONG_STATE;
    uint16_t sw = make_trailer(sam, apdu, block);

    if (sw == TG_SW_OK && clear) {
        tg_put_span(out, TG_SPAN(block));
    } else if (sw == TG_SW_OK) {
        struct nrg_frame frame = nrg_frame_with_crc(TG_SPAN(block));

        crypto1_crypt(sam->work, &frame);
        nrg_put_frame(out, &frame);
    }
    tg_wipe(block, sizeof block);
    return sw;
}

enum {
    MEETS_CARDS = SAM_PERSO | SAM_STANDARD,
};

static const struct cipurse_sam_command commands[] = {
    { CIPURSE_SAM_VERIFY_PASSWORD, SAM_ANY_USE, SAM_ANY_STATE, cipurse_sam_verify_password },
    { CIPURSE_SAM_GET_KEY_INFO, SAM_ANY_USE, SAM_ONCE_AUTHORIZED, cipurse_sam_get_key_info },
    { CIPURSE_SAM_LOAD_KEY, SAM_ANY_USE, SAM_ONCE_AUTHORIZED, cipurse_sam_load_key },
    { CIPURSE_SAM_GENERATE_KEY, SAM_LOAD, SAM_ONCE_AUTHORIZED, cipurse_sam_generate_key },
    { CIPURSE_SAM_END_SESSION, SAM_ANY_USE, SAM_ONCE_AUTHORIZED, cipurse_sam_end_session },
    { CIPURSE_SAM_SYMCRYPTO, SAM_ANY_USE, SAM_ONCE_AUTHORIZED, cipurse_sam_symcrypto },
    { NRG_SAM_ANSWER, MEETS_CARDS, SAM_ONCE_AUTHORIZED, answer_challenge },
    { NRG_SAM_CHECK, MEETS_CARDS, SAM_PICC_INITIATED, check_proof },
    { NRG_SAM_ENCRYPT, MEETS_CARDS, SAM_PICC_AUTHENTICATED, crypt_frame },
    { NRG_SAM_DECRYPT, MEETS_CARDS, SAM_PICC_AUTHENTICATED, crypt_frame },
    { NRG_SAM_DIVERSIFY, SAM_PERSO, SAM_ONCE_AUTHORIZED, diversify_keyset },
};

const struct cipurse_sam_application nrg_sam_application = { CIPURSE_SAM_TYPE_NRG, commands,
                                                             TG_COUNT(commands) };
