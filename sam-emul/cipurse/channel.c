/* The CIPURSE SAM application: the terminal's end of the secure channel to a card. */
#include "sam-emul/cipurse/internal.h"

struct work {
    struct cipurse_channel channel;
    struct cipurse_handshake handshake; /* in a nested one, `channel` is still the old channel */
    uint8_t readable;                   /* READ_SESSION_KEY is allowed */
    uint8_t answer_due;
    uint8_t smi; /* of the command whose answer is due */
    uint8_t gathered_size[2];
    uint8_t gathered[TG_ANSWER_MAX + sizeof(uint16_t)]; /* that answer, as far as it has come */
};

_Static_assert(sizeof(struct work) <= SAM_OWN_WORK_SIZE, "the work must fit its room");

static uint16_t end_with(struct cipurse_sam *sam, uint16_t sw)
{
    cipurse_sam_drop_session(sam);
    return sw;
}

static uint16_t can_wrap(const struct cipurse_sam *sam, uint8_t smi)
{
    const struct work *work = sam->work;

    if (!cipurse_smi_is_valid(smi))
        return CIPURSE_SAM_SW_WRONG_P1P2;
    return sam->state == SAM_PICC_AUTHENTICATED && !work->answer_due ? TG_SW_OK
                                                                     : CIPURSE_SAM_SW_WRONG_STATE;
}

uint16_t cipurse_sam_can_convey(const struct cipurse_sam *sam, uint8_t smi)
{
    if (cipurse_command_mode(smi) != CIPURSE_SM_ENC || smi & CIPURSE_SMI_LE)
        return CIPURSE_SAM_SW_WRONG_P1P2;
    return can_wrap(sam, smi);
}

bool cipurse_sam_channel_is_readable(const struct cipurse_sam *sam)
{
    const struct work *work = sam->work;

    return work->readable;
}

uint16_t cipurse_sam_wrap(struct cipurse_sam *sam, uint8_t smi, const struct tg_apdu *command,
                          struct tg_writer *out)
{
    struct work *work = sam->work;

    if (command->data.size > cipurse_command_room(smi))
        return TG_SW_WRONG_LENGTH;
    uint16_t sw = cipurse_command_elements(&work->channel, smi, command, out);

    if (sw != TG_SW_OK)
        return end_with(sam, sw);
    work->smi = smi;
    work->answer_due = true;
    return TG_SW_OK;
}

/* The answer that is due, from the bytes that the card sent. */
static uint16_t unwrap(struct work *work, struct tg_span bytes, struct tg_answer *answer)
{
    work->answer_due = false;
    TG_STORE(work->gathered_size, 0);
    if (!tg_answer_parse(bytes, answer))
        return TG_SW_MAC_WRONG;
    return cipurse_unwrap_answer(&work->channel, work->smi, answer, answer);
}

static uint16_t generate_sm(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                            struct tg_writer *out)
{
    uint16_t sw = apdu->p1 == 0 ? can_wrap(sam, apdu->p2) : CIPURSE_SAM_SW_WRONG_P1P2;
    struct tg_apdu command;

    if (sw != TG_SW_OK)
        return sw;
    if (!tg_apdu_parse(apdu->data, &command) ||
        (command.le != TG_LE_NONE) != ((apdu->p2 & CIPURSE_SMI_LE) != 0))
        return TG_SW_WRONG_DATA;
    return cipurse_sam_wrap(sam, apdu->p2, &command, out);
}

static uint16_t verify_sm(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                          struct tg_writer *out)
{
    struct work *work = sam->work;
    struct tg_writer gathered = TG_WRITER(work->gathered);
    struct tg_answer answer;

    if (apdu->p1 != CIPURSE_SAM_VERIFY_SM_P1 || apdu->p2 > CIPURSE_SAM_MORE_FOLLOWS)
        return CIPURSE_SAM_SW_WRONG_P1P2;
    if (!work->answer_due)
        return CIPURSE_SAM_SW_WRONG_STATE;
    gathered.size = TG_LOAD(work->gathered_size);
    tg_put_span(&gathered, apdu->data);
    if (gathered.spoiled)
        return end_with(sam, TG_SW_WRONG_LENGTH);
    TG_STORE(work->gathered_size, (uint32_t)gathered.size);
    if (apdu->p2 == CIPURSE_SAM_MORE_FOLLOWS)
        return CIPURSE_SAM_SW_GO_ON;
    uint16_t sw = unwrap(work, tg_written(&gathered), &answer);

    if (sw == TG_SW_OK && cipurse_answer_mode(work->smi) == CIPURSE_SM_ENC)
        tg_put_answer(out, &answer);
    tg_wipe(&answer, sizeof answer);
    return sw == TG_SW_OK ? sw : end_with(sam, sw);
}

struct request {
    uint8_t mode;
    uint16_t id;
    uint8_t challenge_smi;
    uint8_t smi;
    uint8_t card_key;
    bool nested;
    struct tg_span challenge; /* the card's answer, as it came */
    struct tg_span diversifier;
};

static uint16_t parse_request(const struct tg_apdu *apdu, struct request *request)
{
    /* With the status word. The cryptogram of challenge, MIC and status is two blocks. */
    static const size_t challenge_sizes[] = {
        [CIPURSE_SM_PLAIN] = CIPURSE_CHALLENGE_SIZE + sizeof(uint16_t),
        [CIPURSE_SM_MAC] = CIPURSE_CHALLENGE_SIZE + CIPURSE_MAC_SIZE + sizeof(uint16_t),
        [CIPURSE_SM_ENC] = CIPURSE_BLOCK + CIPURSE_BLOCK + sizeof(uint16_t),
    };
    struct tg_reader in = tg_reader_of(apdu->data);
    enum cipurse_mode mode = CIPURSE_SM_PLAIN;

    request->mode = tg_get_u8(&in);
    request->id = tg_get_u16(&in);
    request->challenge_smi = tg_get_u8(&in);
    request->smi = tg_get_u8(&in);
    request->card_key = tg_get_u8(&in);
    request->nested =
        request->challenge_smi != CIPURSE_SAM_NOT_NESTED || request->smi != CIPURSE_SAM_NOT_NESTED;
    if (request->nested) {
        if (!cipurse_smi_is_valid(request->challenge_smi) || !cipurse_smi_is_valid(request->smi))
            return TG_SW_WRONG_DATA;
        mode = cipurse_answer_mode(request->challenge_smi);
    }
    request->challenge = tg_get_span(&in, challenge_sizes[mode]);
    request->diversifier = tg_get_rest(&in);
    return cipurse_sam_check_form(apdu, &in);
}

static uint16_t take_challenge(struct cipurse_sam *sam, const struct request *request,
                               struct tg_answer *challenge)
{
    struct work *work = sam->work;
    uint16_t sw = TG_SW_OK;

    if (!request->nested) {
        cipurse_sam_drop_session(sam);
        work->readable = true;
        tg_answer_parse(request->challenge, challenge);
    } else if (sam->state != SAM_PICC_AUTHENTICATED || !work->answer_due) {
        sw = CIPURSE_SAM_SW_WRONG_STATE;
    } else if (request->challenge_smi != work->smi || !(request->smi & CIPURSE_SMI_LE)) {
        sw = TG_SW_WRONG_DATA;
    } else {
        sw = unwrap(work, request->challenge, challenge);
    }
    if (sw == TG_SW_OK && (challenge->sw != TG_SW_OK || challenge->size != CIPURSE_CHALLENGE_SIZE))
        return TG_SW_WRONG_DATA;
    return sw;
}

static uint16_t start_handshake(struct cipurse_sam *sam, const struct request *request,
                                const uint8_t *challenge, uint8_t *authentication)
{
    struct work *work = sam->work;
    struct cipurse_sam_key_request wanted = { CIPURSE_SAM_OPERATIONAL, request->id,
                                              CIPURSE_SAM_AES128, CIPURSE_SAM_KEY_AUTHENTICATE };
    uint8_t random[CIPURSE_CHALLENGE_SIZE];
    struct cipurse_sam_key key;

    if (request->mode == CIPURSE_SAM_MASTER &&
        sam->config.options & CIPURSE_SAM_NO_MASTER_AUTHENTICATION)
        return CIPURSE_SAM_SW_KEY_FORBIDS;
    uint16_t sw = cipurse_sam_use_key(sam, wanted, &key);

    if (sw == TG_SW_OK)
        sw = cipurse_sam_diversify(&key, request->mode, request->diversifier);
    if (sw == TG_SW_OK) {
        tg_random_fill(sam->chip->random, random, sizeof random);
        cipurse_authenticate_start(&work->handshake, key.value, challenge, random, authentication);
        /* A linked channel keeps the earlier key's rights, so each of its keys must agree. */
        work->readable = work->readable && key.attributes.use & CIPURSE_SAM_KEY_SESSION_READABLE;
    }
    tg_wipe(&key, sizeof key);
    return sw;
}

static uint16_t authenticate_sam(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                                 struct tg_writer *out)
{
    uint8_t authentication[CIPURSE_AUTHENTICATION_SIZE];
    struct request request;
    struct tg_answer challenge;
    uint16_t sw = parse_request(apdu, &request);

    if (sw == TG_SW_OK)
        sw = take_challenge(sam, &request, &challenge);
    if (sw == TG_SW_OK)
        sw = start_handshake(sam, &request, challenge.data, authentication);
    if (sw != TG_SW_OK)
        return end_with(sam, sw);
    struct tg_apdu command = {
        .ins = CIPURSE_MUTUAL_AUTHENTICATE,
        .p2 = request.card_key,
        .data = TG_SPAN(authentication),
        .le = CIPURSE_PROOF_SIZE,
    };

    sam->state = SAM_PICC_INITIATED;
    if (!request.nested || cipurse_command_mode(request.smi) != CIPURSE_SM_ENC)
        tg_put_span(out, command.data);
    return request.nested ? cipurse_sam_wrap(sam, request.smi, &command, out) : TG_SW_OK;
}

static uint16_t authenticate_cbp(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                                 struct tg_writer *out)
{
    struct work *work = sam->work;
    struct tg_answer proof;

    (void)out;
    if (apdu->p1 != 0 || apdu->p2 != 0)
        return CIPURSE_SAM_SW_WRONG_P1P2;
    bool arrived = work->answer_due ? unwrap(work, apdu->data, &proof) == TG_SW_OK
                                    : tg_answer_parse(apdu->data, &proof);

    if (!arrived || proof.sw != TG_SW_OK ||
        !cipurse_authenticate_finish(&work->handshake, tg_answer_data(&proof), &work->channel))
        return end_with(sam, CIPURSE_SAM_SW_NOT_AUTHENTIC);
    sam->state = SAM_PICC_AUTHENTICATED;
    return TG_SW_OK;
}

/* The terminal's copy of the key moves on without the SAM, so the SAM's is of no more use. */
static uint16_t read_session_key(struct cipurse_sam *sam, const struct tg_apdu *apdu,
                                 struct tg_writer *out)
{
    const struct work *work = sam->work;
    struct tg_reader in = tg_reader_of(apdu->data);
    uint16_t sw = cipurse_sam_check_form(apdu, &in);

    if (sw != TG_SW_OK)
        return sw;
    if (!work->readable)
        return CIPURSE_SAM_SW_KEY_FORBIDS;
    if (work->answer_due)
        return CIPURSE_SAM_SW_WRONG_STATE;
    tg_put_span(out, TG_SPAN(work->channel.key));
    return end_with(sam, TG_SW_OK);
}

enum {
    TERMINALS = SAM_PERSO | SAM_STANDARD | SAM_LOAD,
};

static const struct cipurse_sam_command commands[] = {
    { CIPURSE_SAM_VERIFY_PASSWORD, SAM_ANY_USE, SAM_ANY_STATE, cipurse_sam_verify_password },
    { CIPURSE_SAM_GET_KEY_INFO, SAM_ANY_USE, SAM_ONCE_AUTHORIZED, cipurse_sam_get_key_info },
    { CIPURSE_SAM_AUTHENTICATE_SAM, TERMINALS, SAM_ONCE_AUTHORIZED, authenticate_sam },
    { CIPURSE_SAM_AUTHENTICATE_CBP, TERMINALS, SAM_PICC_INITIATED, authenticate_cbp },
    { CIPURSE_SAM_GENERATE_SM, TERMINALS, SAM_PICC_AUTHENTICATED, generate_sm },
    { CIPURSE_SAM_VERIFY_SM, TERMINALS, SAM_PICC_AUTHENTICATED, verify_sm },
    { CIPURSE_SAM_READ_SESSION_KEY, TERMINALS, SAM_PICC_AUTHENTICATED, read_session_key },
    { CIPURSE_SAM_END_SESSION, TERMINALS, SAM_ONCE_AUTHORIZED, cipurse_sam_end_session },
    { CIPURSE_SAM_DIVERSIFY, SAM_PERSO | SAM_LOAD, SAM_ONCE_AUTHORIZED,
      cipurse_sam_diversify_keyset },
    { CIPURSE_SAM_GENERATE_KEY, SAM_LOAD, SAM_ONCE_AUTHORIZED, cipurse_sam_generate_key },
    { CIPURSE_SAM_LOAD_KEY, SAM_ANY_USE, SAM_ONCE_AUTHORIZED, cipurse_sam_load_key },
    { CIPURSE_SAM_SYMCRYPTO, SAM_ANY_USE, SAM_ONCE_AUTHORIZED, cipurse_sam_symcrypto },
};

const struct cipurse_sam_application cipurse_sam_application = { CIPURSE_SAM_TYPE_CIPURSE, commands,
                                                                 TG_COUNT(commands) };
