/* The SAM's keys, and the commands that a host proves itself with. */
#include "core/hex.h"
#include "sam-emul/ecard/internal.h"

enum {
    SINGLE_KEY_LC = 0x14,
    DOUBLE_KEY_LC = 0x1C,
};

void ecard_make_keys(struct ecard_sam *sam)
{
    struct ecard_key transport = { .size = PBOC_KEY_SIZE, .usage = ECARD_KEY_MASTER };
    struct tg_writer out = TG_WRITER(transport.value);

    tg_hex_parse(ECARD_TRANSPORT_KEY_HEX, &out);
    sam->memory->mf.keys[0] = transport;
    sam->memory->application.keys[0] = transport;
}

struct ecard_key *ecard_find_key(const struct ecard_sam *sam, unsigned type, int version)
{
    for (size_t i = 0; i < ECARD_KEY_PLACES; i++) {
        struct ecard_key *key = &sam->domain->keys[i];

        if (key->size != 0 && ECARD_TYPE_OF(key->usage) == type &&
            (version == ECARD_ANY_VERSION || key->version == version))
            return key;
    }
    return NULL;
}

struct tg_span ecard_key_value(const struct ecard_key *key)
{
    return tg_span_of(key->value, key->size == TG_DES_BLOCK ? TG_DES_BLOCK : PBOC_KEY_SIZE);
}

static bool is_blocked(const struct ecard_key *key)
{
    return key->failures >= ECARD_KEY_TRIES;
}

static bool count_try(struct ecard_key *key, struct tg_span expected, struct tg_span given)
{
    bool right = tg_secret_equal(expected, given);

    key->failures = right ? 0 : (uint8_t)(key->failures + 1);
    return right;
}

static uint16_t check_mac(const struct ecard_sam *sam, struct ecard_key *key,
                          const struct tg_apdu *apdu, struct tg_span *body)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    uint8_t mac[PBOC_MAC_SIZE];

    if (apdu->data.size < sizeof mac)
        return TG_SW_MAC_MISSING;
    if (!key || is_blocked(key))
        return TG_SW_SECURITY;
    if (!sam->session->challenged)
        return ECARD_SW_NO_CHALLENGE;
    *body = tg_get_span(&in, apdu->data.size - sizeof mac);
    tg_timecos_command_mac(ecard_key_value(key), sam->session->challenge, apdu, *body, mac);
    return count_try(key, TG_SPAN(mac), in.rest) ? TG_SW_OK : TG_SW_MAC_WRONG;
}

uint16_t ecard_check_maintenance(struct ecard_sam *sam, const struct tg_apdu *apdu,
                                 struct tg_span *body)
{
    struct ecard_key *key = ecard_find_key(sam, ECARD_KEY_SAM_MAINTENANCE, ECARD_ANY_VERSION);
    uint16_t sw = check_mac(sam, key, apdu, body);

    if (!key || !is_blocked(key))
        return sw;
    sam->domain->lock = ECARD_LOCKED_FOR_GOOD;
    return ECARD_SW_LOCKED_FOR_GOOD;
}

uint16_t ecard_get_challenge(struct ecard_sam *sam, const struct tg_apdu *apdu,
                             struct tg_writer *out)
{
    if (apdu->data.size > 0 || !tg_chip_le_is(sam->chip, apdu, ECARD_CHALLENGE_SIZE))
        return TG_SW_WRONG_LENGTH;
    tg_random_fill(sam->chip->random, sam->session->challenge, ECARD_CHALLENGE_SIZE);
    tg_put_bytes(out, sam->session->challenge, ECARD_CHALLENGE_SIZE);
    return TG_SW_OK;
}

uint16_t ecard_authenticate(struct ecard_sam *sam, const struct tg_apdu *apdu,
                            struct tg_writer *out)
{
    struct ecard_key *master = ecard_find_key(sam, ECARD_KEY_MASTER, ECARD_ANY_VERSION);
    struct ecard_session *session = sam->session;
    uint8_t expected[TG_DES_BLOCK];

    (void)out;
    if (apdu->data.size != sizeof expected)
        return TG_SW_WRONG_LENGTH;
    if (!master || is_blocked(master))
        return TG_SW_BLOCKED;
    if (!session->challenged)
        return ECARD_SW_NO_CHALLENGE;
    pboc_cryptogram(ecard_key_value(master), TG_SPAN(session->challenge), expected);
    session->authenticated = count_try(master, TG_SPAN(expected), apdu->data);
    return session->authenticated ? TG_SW_OK : ECARD_SW_NOT_AUTHENTICATED;
}

/* No command names a version of these, so a domain has one of each. */
static bool is_unique(unsigned type)
{
    return type == ECARD_KEY_MASTER || type == ECARD_KEY_SAM_MAINTENANCE ||
           type == ECARD_KEY_IDENTIFY;
}

static struct ecard_key *place_for(const struct ecard_sam *sam, unsigned type, uint8_t version)
{
    struct ecard_key *key =
        ecard_find_key(sam, type, is_unique(type) ? ECARD_ANY_VERSION : version);

    for (size_t i = 0; !key && i < ECARD_KEY_PLACES; i++)
        if (sam->domain->keys[i].size == 0)
            key = &sam->domain->keys[i];
    return key;
}

static uint16_t store_key(const struct ecard_sam *sam, struct tg_span clear)
{
    struct tg_reader in = tg_reader_of(clear);
    uint8_t usage = tg_get_u8(&in);
    uint8_t version = tg_get_u8(&in);
    uint8_t algorithm = tg_get_u8(&in);
    size_t size = in.rest.size;

    if (size != TG_DES_BLOCK && size != PBOC_KEY_SIZE)
        return TG_SW_WRONG_LENGTH;
    if (ECARD_TYPE_OF(usage) >= ECARD_KEY_TYPES || ECARD_LEVELS_OF(usage) > ECARD_LEVELS_MAX ||
        algorithm > ECARD_ALGORITHM_DES)
        return TG_SW_WRONG_DATA;
    struct ecard_key *key = place_for(sam, ECARD_TYPE_OF(usage), version);

    if (!key)
        return TG_SW_NO_SPACE;
    *key = (struct ecard_key){
        .size = (uint8_t)size, .usage = usage, .version = version, .algorithm = algorithm
    };
    tg_get_bytes(&in, key->value, size);
    return TG_SW_OK;
}

uint16_t ecard_write_key(struct ecard_sam *sam, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct ecard_key *master = ecard_find_key(sam, ECARD_KEY_MASTER, ECARD_ANY_VERSION);
    uint8_t bytes[DOUBLE_KEY_LC];
    struct tg_writer clear = TG_WRITER(bytes);
    struct tg_span enciphered;

    (void)out;
    if (apdu->data.size != SINGLE_KEY_LC && apdu->data.size != DOUBLE_KEY_LC)
        return TG_SW_WRONG_LENGTH;
    if (!master)
        return ECARD_SW_NO_KEY;
    uint16_t sw = check_mac(sam, master, apdu, &enciphered);

    if (sw != TG_SW_OK)
        return sw;
    sw = tg_timecos_decipher(&clear, ecard_key_value(master), enciphered)
             ? store_key(sam, tg_written(&clear))
             : TG_SW_WRONG_LENGTH;
    tg_wipe(bytes, sizeof bytes);
    return sw;
}

uint16_t ecard_unblock(struct ecard_sam *sam, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct tg_span nothing;
    uint16_t sw = apdu->data.size > PBOC_MAC_SIZE ? TG_SW_WRONG_LENGTH
                                                  : ecard_check_maintenance(sam, apdu, &nothing);

    (void)out;
    if (sw == TG_SW_OK) {
        sam->domain->lock = ECARD_UNLOCKED;
        sam->memory->mac2_failures = 0;
    }
    return sw;
}
