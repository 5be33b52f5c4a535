#include "chipos/timecos_keys.h"

#include "chipos/timecos_files.h"
#include "core/crypto.h"

/* A record is the key's identifier, header and value; a reference ends after the type. */
enum {
    HEADER_SIZE = 5,
    RECORD_MAX = 1 + HEADER_SIZE + TG_TIMECOS_KEY_MAX,
    REFERENCE_SIZE = 2,
    KEY_TYPES = 0x30, /* with any low nibble */
    MAINTENANCE_ID_MAX = 3,
    NO_ID = 0xFF,
    PIN_MIN = 2,
    PIN_MAX = 8,
    NIBBLE = 0x0F,
};

static uint8_t bare(uint8_t type)
{
    return type & (uint8_t)~TG_TIMECOS_PROTECTION;
}

static bool is_key_type(uint8_t type)
{
    return (bare(type) & ~NIBBLE) == KEY_TYPES;
}

/* The others keep their algorithm where these keep their tries. */
static bool counts_tries(uint8_t type)
{
    return bare(type) == TG_TIMECOS_MAINTENANCE_KEY || bare(type) == TG_TIMECOS_EXTERNAL_KEY ||
           bare(type) == TG_TIMECOS_PIN;
}

static bool fits(uint8_t type, struct tg_span value)
{
    if (bare(type) == TG_TIMECOS_PIN)
        return value.size >= PIN_MIN && value.size <= PIN_MAX;
    return value.size == TG_DES_BLOCK || value.size == TG_TIMECOS_KEY_MAX;
}

/* A reference is found too, as a key without a value. */
static bool search(struct tg_file *file, uint8_t type, uint8_t id, struct tg_timecos_key *key)
{
    for (size_t number = 1; file && number <= file->record_count; number++) {
        struct tg_reader in = tg_reader_of(tg_file_record(file, number));

        *key = (struct tg_timecos_key){ .file = file, .record = number, .id = tg_get_u8(&in) };
        key->header = tg_timecos_get_key_header(&in);
        key->value = tg_get_rest(&in);
        if (key->id == id && bare(key->header.type) == bare(type))
            return true;
    }
    return false;
}

uint16_t tg_timecos_find_key(struct tg_fs fs, uint8_t directory, uint8_t type, uint8_t id,
                             struct tg_timecos_key *key)
{
    struct tg_file *file = tg_timecos_key_file(fs, directory);
    bool found = search(file, type, id, key);

    if (!file)
        return TG_SW_NO_FILE;
    if (found && key->value.size == 0)
        found = search(tg_timecos_key_file(fs, TG_FS_MF), type, id, key);
    return found && fits(type, key->value) ? TG_SW_OK : TG_TIMECOS_SW_NO_KEY;
}

/* Appends a key whose record is 0. */
static uint16_t store(const struct tg_timecos_key *key)
{
    uint8_t record[RECORD_MAX];
    struct tg_writer out = TG_WRITER(record);

    tg_put_u8(&out, key->id);
    tg_timecos_put_key_header(&out, &key->header);
    tg_put_span(&out, key->value);
    uint16_t sw = key->record ? tg_file_update(key->file, key->record, tg_written(&out))
                              : tg_file_append(key->file, tg_written(&out));

    tg_wipe(record, sizeof record);
    return sw;
}

uint16_t tg_timecos_add_key(struct tg_file *key_file, uint8_t id,
                            const struct tg_timecos_key_header *header, struct tg_span value)
{
    if (!fits(header->type, value))
        return TG_SW_WRONG_LENGTH;
    return store(
        &(struct tg_timecos_key){ .file = key_file, .id = id, .header = *header, .value = value });
}

bool tg_timecos_key_is_blocked(const struct tg_timecos_key *key)
{
    return counts_tries(key->header.type) && (key->header.tries & NIBBLE) == 0;
}

uint16_t tg_timecos_count_try(struct tg_timecos_key *key, bool right)
{
    unsigned allowed = key->header.tries >> 4;
    unsigned left = key->header.tries & NIBBLE;

    if (right)
        left = allowed;
    else if (left > 0)
        left--;
    key->header.tries = (uint8_t)(allowed << 4 | left);
    store(key);
    return right ? TG_SW_OK : (uint16_t)(TG_SW_TRIES_LEFT | left);
}

static uint16_t usable_key(struct tg_timecos *os, uint8_t type, uint8_t id,
                           struct tg_timecos_key *key)
{
    uint16_t sw = tg_timecos_find_key(os->fs, os->session->selection.directory, type, id, key);

    if (sw != TG_SW_OK)
        return sw;
    if (!tg_timecos_allows(os, key->header.use_right))
        return TG_SW_SECURITY;
    return tg_timecos_key_is_blocked(key) ? TG_SW_BLOCKED : TG_SW_OK;
}

uint16_t tg_timecos_unwrap(struct tg_timecos *os, const struct tg_apdu *apdu, uint8_t protection,
                           uint8_t key_type, uint8_t key_id, struct tg_timecos_key *key,
                           struct tg_writer *clear)
{
    uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE];
    uint8_t mac[TG_TIMECOS_MAC_SIZE];
    struct tg_reader in = tg_reader_of(apdu->data);
    uint16_t sw = usable_key(os, key_type, key_id, key);

    if (apdu->data.size < sizeof mac)
        return TG_SW_WRONG_LENGTH;
    if (sw != TG_SW_OK)
        return sw;
    if (tg_timecos_take_challenge(os, challenge) == 0)
        return TG_SW_CONDITIONS;
    struct tg_span body = tg_get_span(&in, apdu->data.size - sizeof mac);

    tg_timecos_command_mac(key->value, challenge, apdu, body, mac);
    if (tg_timecos_count_try(key, tg_secret_equal(in.rest, TG_SPAN(mac))) != TG_SW_OK)
        return TG_SW_MAC_WRONG;
    if (protection & TG_TIMECOS_WITH_DES)
        return tg_timecos_decipher(clear, key->value, body) ? TG_SW_OK : TG_SW_MAC_WRONG;
    tg_put_span(clear, body);
    return TG_SW_OK;
}

static uint16_t add(struct tg_file *file, uint8_t id, struct tg_span data, bool secure)
{
    struct tg_reader in = tg_reader_of(data);
    struct tg_timecos_key_header header = tg_timecos_get_key_header(&in);
    const uint8_t reference[REFERENCE_SIZE] = { id, header.type };
    struct tg_timecos_key existing;

    if (data.size != 1 && !fits(header.type, in.rest))
        return TG_SW_WRONG_LENGTH;
    if (!is_key_type(header.type))
        return TG_SW_WRONG_DATA;
    if ((header.type & TG_TIMECOS_PROTECTION) && !secure)
        return TG_SW_MAC_MISSING;
    if ((bare(header.type) == TG_TIMECOS_MAINTENANCE_KEY && id > MAINTENANCE_ID_MAX) ||
        search(file, header.type, id, &existing))
        return TG_SW_WRONG_P1P2;
    if (data.size == 1)
        return tg_file_append(file, TG_SPAN(reference));
    return tg_timecos_add_key(file, id, &header, in.rest);
}

/* The data is the new value, or as FMCOS has it a header and the value. The tries stay. */
static uint16_t replace(struct tg_timecos_key *key, struct tg_span data, bool secure)
{
    struct tg_reader in = tg_reader_of(data);

    if ((key->header.type & TG_TIMECOS_PROTECTION) && !secure)
        return TG_SW_MAC_MISSING;
    if (data.size == HEADER_SIZE + key->value.size) {
        struct tg_timecos_key_header header = tg_timecos_get_key_header(&in);

        if (bare(header.type) != bare(key->header.type))
            return TG_SW_WRONG_DATA;
        if (counts_tries(header.type))
            header.tries = key->header.tries;
        key->header = header;
    }
    if (in.rest.size != key->value.size)
        return TG_SW_WRONG_LENGTH;
    key->value = in.rest;
    return store(key);
}

/* A key of the MF is changed in the MF, never through a reference to it. */
static uint16_t may_write(const struct tg_timecos *os, struct tg_file *file,
                          const struct tg_apdu *apdu)
{
    struct tg_timecos_key key;

    if (apdu->p1 == TG_TIMECOS_ADD_KEY)
        return tg_timecos_allows(os, file->attributes[TG_TIMECOS_WRITE_RIGHT]) ? TG_SW_OK
                                                                               : TG_SW_SECURITY;
    if (!search(file, apdu->p1, apdu->p2, &key) || !fits(apdu->p1, key.value))
        return TG_SW_NO_RECORD;
    if (!tg_timecos_allows(os, key.header.change_right))
        return TG_SW_SECURITY;
    return tg_timecos_key_is_blocked(&key) ? TG_SW_BLOCKED : TG_SW_OK;
}

uint16_t tg_timecos_write_key(struct tg_timecos *os, const struct tg_apdu *apdu,
                              struct tg_writer *out)
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer clear = TG_WRITER(data);
    struct tg_file *file = tg_timecos_key_file(os->fs, os->session->selection.directory);
    bool secure = tg_apdu_code(apdu) & TG_TIMECOS_SECURE;
    struct tg_timecos_key key;

    (void)out;
    if ((apdu->p1 != TG_TIMECOS_ADD_KEY && !is_key_type(apdu->p1)) || apdu->p2 == NO_ID)
        return TG_SW_WRONG_P1P2;
    if (!file)
        return TG_SW_NO_FILE;
    uint16_t sw = may_write(os, file, apdu);

    if (sw == TG_SW_OK && secure)
        sw = tg_timecos_unwrap(os, apdu, TG_TIMECOS_PROTECTION, TG_TIMECOS_EXTERNAL_KEY,
                               TG_TIMECOS_MASTER_KEY, &key, &clear);
    else
        tg_put_span(&clear, apdu->data);
    if (sw == TG_SW_OK && apdu->p1 == TG_TIMECOS_ADD_KEY)
        sw = add(file, apdu->p2, tg_written(&clear), secure);
    else if (sw == TG_SW_OK && search(file, apdu->p1, apdu->p2, &key))
        sw = replace(&key, tg_written(&clear), secure);
    tg_wipe(data, sizeof data);
    return sw == TG_SW_MAC_WRONG ? TG_TIMECOS_SW_BAD_MAC : sw;
}

static uint16_t conclude(struct tg_timecos *os, struct tg_timecos_key *key, bool right)
{
    tg_timecos_set_state(os, right ? key->header.next_state & NIBBLE : 0);
    return tg_timecos_count_try(key, right);
}

static bool has_other_type(const struct tg_timecos *os, uint8_t id)
{
    struct tg_file *file = tg_timecos_key_file(os->fs, os->session->selection.directory);
    struct tg_timecos_key key;

    for (unsigned type = KEY_TYPES; type <= (KEY_TYPES | NIBBLE); type++)
        if (type != TG_TIMECOS_EXTERNAL_KEY && search(file, (uint8_t)type, id, &key))
            return true;
    return false;
}

uint16_t tg_timecos_external_authenticate(struct tg_timecos *os, const struct tg_apdu *apdu,
                                          struct tg_writer *out)
{
    uint8_t expected[TG_TIMECOS_CHALLENGE_SIZE];
    struct tg_timecos_key key;
    uint16_t sw = usable_key(os, TG_TIMECOS_EXTERNAL_KEY, apdu->p2, &key);

    (void)out;
    if (apdu->p1 != 0)
        return TG_SW_WRONG_P1P2;
    if (apdu->data.size != sizeof expected)
        return TG_SW_WRONG_LENGTH;
    if (sw == TG_TIMECOS_SW_NO_KEY && has_other_type(os, apdu->p2))
        return TG_SW_WRONG_FILE_TYPE;
    if (sw != TG_SW_OK)
        return sw;
    if (tg_timecos_take_challenge(os, expected) == 0)
        return TG_SW_CONDITIONS;
    tg_des_ecb(TG_ENCRYPT, key.value, TG_SPAN(expected), expected);
    return conclude(os, &key, tg_secret_equal(apdu->data, TG_SPAN(expected)));
}

uint16_t tg_timecos_verify(struct tg_timecos *os, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct tg_timecos_key key;
    uint16_t sw = usable_key(os, TG_TIMECOS_PIN, apdu->p2, &key);

    (void)out;
    if (apdu->p1 != 0)
        return TG_SW_WRONG_P1P2;
    if (!fits(TG_TIMECOS_PIN, apdu->data))
        return TG_SW_WRONG_LENGTH;
    return sw == TG_SW_OK ? conclude(os, &key, tg_secret_equal(apdu->data, key.value)) : sw;
}
