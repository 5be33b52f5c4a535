#include "chipos/timecos.h"

#include <string.h>

#include "chipos/commands.h"
#include "chipos/timecos_files.h"
#include "chipos/timecos_keys.h"
#include "core/crypto.h"

enum {
    MF_KEY_FILE_SPACE = 192, /* eight keys of 16 bytes */
    THREE_TRIES = 0x33,      /* allowed, and left */
    SHORT_CHALLENGE_SIZE = 4,
    SECURE_READ_MAX = 239, /* leaves room for length, padding and MAC */
};

/* In a file's choice of keys. Each identifier is inverted. */
enum {
    PLAIN_READ = 0x10,
    READ_KEY_SHIFT = 2,
    KEY_ID_BITS = 0x03,
};

void tg_timecos_manufacture(struct tg_fs fs, struct tg_span key, uint8_t next_state)
{
    static const struct tg_file_plan mf = {
        .kind = TG_FILE_DIRECTORY,
        .id = TG_FS_MF_ID,
        .space = UINT16_MAX,
        .attributes = { [TG_TIMECOS_FILE_TYPE] = TG_TIMECOS_DIRECTORY,
                        [TG_TIMECOS_WRITE_RIGHT] = TG_TIMECOS_AUTHENTICATED,
                        [TG_TIMECOS_ERASE_RIGHT] = TG_TIMECOS_AUTHENTICATED },
    };
    static const struct tg_file_plan key_file = {
        .kind = TG_FILE_VARIABLE,
        .id = TG_TIMECOS_KEY_FILE_ID,
        .space = MF_KEY_FILE_SPACE,
        .attributes = { [TG_TIMECOS_FILE_TYPE] = TG_TIMECOS_KEY_FILE,
                        [TG_TIMECOS_WRITE_RIGHT] = TG_TIMECOS_AUTHENTICATED },
    };
    const struct tg_timecos_key_header header = {
        .type = TG_TIMECOS_EXTERNAL_KEY,
        .use_right = TG_TIMECOS_ALWAYS,
        .change_right = TG_TIMECOS_AUTHENTICATED,
        .next_state = next_state,
        .tries = THREE_TRIES,
    };

    tg_fs_create(fs, TG_FS_NO_FILE, &mf);
    if (tg_fs_create(fs, TG_FS_MF, &key_file) == TG_SW_OK)
        tg_timecos_add_key(tg_timecos_key_file(fs, TG_FS_MF), TG_TIMECOS_MASTER_KEY, &header, key);
}

void tg_timecos_enter_directory(struct tg_timecos *os)
{
    struct tg_timecos_session *session = os->session;

    session->state = session->selection.directory == TG_FS_MF ? session->mf_state : 0;
    session->unfinished = tg_fs_is_empty(os->fs, session->selection.directory);
}

void tg_timecos_power_up(struct tg_timecos *os)
{
    *os->session = (struct tg_timecos_session){ .selection.directory = TG_FS_MF };
    tg_timecos_enter_directory(os);
}

bool tg_timecos_allows(const struct tg_timecos *os, uint8_t right)
{
    const struct tg_timecos_session *session = os->session;
    uint8_t highest = right >> 4;
    uint8_t lowest = right & 0x0F;

    if (session->unfinished)
        return true;
    if (highest == 0)
        return session->mf_state >= lowest;
    return session->state >= lowest && session->state <= highest;
}

void tg_timecos_set_state(struct tg_timecos *os, uint8_t state)
{
    os->session->state = state;
    if (os->session->selection.directory == TG_FS_MF)
        os->session->mf_state = state;
}

size_t tg_timecos_take_challenge(struct tg_timecos *os,
                                 uint8_t challenge[TG_TIMECOS_CHALLENGE_SIZE])
{
    size_t size = os->session->challenge_size;

    memcpy(challenge, os->session->challenge, sizeof os->session->challenge);
    os->session->challenge_size = 0;
    return size;
}

static uint16_t get_challenge(struct tg_timecos *os, const struct tg_apdu *apdu,
                              struct tg_writer *out)
{
    struct tg_timecos_session *session = os->session;

    if (apdu->p1 != 0 || apdu->p2 != 0)
        return TG_SW_WRONG_P1P2;
    if (apdu->data.size > 0 ||
        (apdu->le != SHORT_CHALLENGE_SIZE && apdu->le != TG_TIMECOS_CHALLENGE_SIZE))
        return TG_SW_WRONG_LENGTH;
    memset(session->challenge, 0, sizeof session->challenge);
    session->challenge_size = apdu->le;
    tg_random_fill(os->random, session->challenge, session->challenge_size);
    tg_put_bytes(out, session->challenge, session->challenge_size);
    return TG_SW_OK;
}

static uint16_t select_file(struct tg_timecos *os, const struct tg_apdu *apdu,
                            struct tg_writer *out)
{
    struct tg_selection *selection = &os->session->selection;
    uint8_t before = selection->directory;
    uint16_t sw = tg_fs_select(os->fs, selection, apdu, out);

    if (selection->directory != before)
        tg_timecos_enter_directory(os);
    return sw;
}

/* No right, and no unfinished directory, opens a key file or a purse to the file commands. */
static uint16_t reach(struct tg_timecos *os, const struct tg_apdu *apdu,
                      enum tg_timecos_attribute right, struct tg_fs_target *target)
{
    uint16_t sw = tg_fs_locate(os->fs, &os->session->selection, apdu, target);

    if (sw != TG_SW_OK)
        return sw;
    if (target->file->attributes[TG_TIMECOS_FILE_TYPE] == TG_TIMECOS_KEY_FILE ||
        target->file->attributes[TG_TIMECOS_FILE_TYPE] == TG_TIMECOS_PURSE)
        return TG_SW_WRONG_FILE_TYPE;
    return tg_timecos_allows(os, target->file->attributes[right]) ? TG_SW_OK : TG_SW_SECURITY;
}

static uint8_t protection_of(const struct tg_file *file)
{
    return file->attributes[TG_TIMECOS_FILE_TYPE] & TG_TIMECOS_PROTECTION;
}

static uint8_t key_id_of(const struct tg_file *file, unsigned shift)
{
    return (uint8_t)(((file->attributes[TG_TIMECOS_KEY_CHOICE] >> shift) & KEY_ID_BITS) ^
                     KEY_ID_BITS);
}

static uint16_t read_plain(struct tg_timecos *os, const struct tg_apdu *apdu, struct tg_writer *out)
{
    struct tg_fs_target target;
    struct tg_span data = TG_NO_BYTES;
    uint16_t sw = reach(os, apdu, TG_TIMECOS_READ_RIGHT, &target);

    if (sw != TG_SW_OK)
        return sw;
    if (protection_of(target.file) &&
        !(target.file->attributes[TG_TIMECOS_KEY_CHOICE] & PLAIN_READ))
        return TG_SW_MAC_MISSING;
    if (apdu->data.size > 0)
        return TG_SW_WRONG_LENGTH;
    sw = tg_fs_read(&target, apdu->le, TG_ANSWER_MAX, &data);
    tg_put_span(out, data);
    return sw;
}

/* The command's data is its MAC. The answer's MAC starts from the same challenge. */
static uint16_t read_secure(struct tg_timecos *os, const struct tg_apdu *apdu,
                            struct tg_writer *out)
{
    uint8_t mac[TG_TIMECOS_MAC_SIZE];
    struct tg_writer nothing = tg_writer_of(NULL, 0);
    struct tg_fs_target target;
    struct tg_timecos_key key;
    struct tg_span data;
    uint16_t sw = reach(os, apdu, TG_TIMECOS_READ_RIGHT, &target);

    if (sw == TG_SW_OK && apdu->data.size != sizeof mac)
        sw = TG_SW_WRONG_LENGTH;
    if (sw == TG_SW_OK)
        sw = tg_timecos_unwrap(os, apdu, TG_TIMECOS_WITH_MAC, TG_TIMECOS_MAINTENANCE_KEY,
                               key_id_of(target.file, READ_KEY_SHIFT), &key, &nothing);
    if (sw == TG_SW_OK)
        sw = tg_fs_read(&target, TG_LE_ALL, SECURE_READ_MAX, &data);
    if (sw != TG_SW_OK)
        return sw;
    if (protection_of(target.file) & TG_TIMECOS_WITH_DES)
        tg_timecos_encipher(out, key.value, data);
    else
        tg_put_span(out, data);
    tg_timecos_mac(key.value, os->session->challenge, tg_written(out), mac);
    tg_put_span(out, TG_SPAN(mac));
    return TG_SW_OK;
}

static uint16_t write_plain(struct tg_timecos *os, const struct tg_apdu *apdu,
                            struct tg_writer *out)
{
    struct tg_fs_target target;
    uint16_t sw = reach(os, apdu, TG_TIMECOS_WRITE_RIGHT, &target);

    (void)out;
    if (sw != TG_SW_OK)
        return sw;
    return protection_of(target.file) ? TG_SW_MAC_MISSING : tg_fs_write(&target, apdu->data);
}

static uint16_t write_secure(struct tg_timecos *os, const struct tg_apdu *apdu,
                             struct tg_writer *out)
{
    uint8_t data[TG_DATA_MAX];
    struct tg_writer clear = TG_WRITER(data);
    struct tg_fs_target target;
    struct tg_timecos_key key;
    uint16_t sw = reach(os, apdu, TG_TIMECOS_WRITE_RIGHT, &target);

    (void)out;
    if (sw == TG_SW_OK)
        sw = tg_timecos_unwrap(os, apdu, protection_of(target.file), TG_TIMECOS_MAINTENANCE_KEY,
                               key_id_of(target.file, 0), &key, &clear);
    if (sw == TG_SW_OK)
        sw = tg_fs_write(&target, tg_written(&clear));
    tg_wipe(data, sizeof data);
    return sw;
}

static const struct command {
    uint16_t code;
    uint16_t (*run)(struct tg_timecos *os, const struct tg_apdu *apdu, struct tg_writer *out);
} commands[] = {
    { TG_ISO_GET_CHALLENGE, get_challenge },
    { TG_ISO_EXTERNAL_AUTHENTICATE, tg_timecos_external_authenticate },
    { TG_ISO_VERIFY, tg_timecos_verify },
    { TG_ISO_SELECT, select_file },
    { TG_ISO_READ_BINARY, read_plain },
    { TG_ISO_READ_RECORD, read_plain },
    { TG_ISO_UPDATE_BINARY, write_plain },
    { TG_ISO_UPDATE_RECORD, write_plain },
    { TG_ISO_APPEND_RECORD, write_plain },
    { TG_ISO_READ_BINARY | TG_TIMECOS_SECURE, read_secure },
    { TG_ISO_READ_RECORD | TG_TIMECOS_SECURE, read_secure },
    { TG_ISO_UPDATE_BINARY | TG_TIMECOS_SECURE, write_secure },
    { TG_ISO_UPDATE_RECORD | TG_TIMECOS_SECURE, write_secure },
    { TG_ISO_APPEND_RECORD | TG_TIMECOS_SECURE, write_secure },
    { TG_TIMECOS_CREATE_FILE, tg_timecos_create_file },
    { TG_TIMECOS_WRITE_KEY, tg_timecos_write_key },
    { TG_TIMECOS_WRITE_KEY | TG_TIMECOS_SECURE, tg_timecos_write_key },
};

uint16_t tg_timecos_process(struct tg_timecos *os, const struct tg_apdu *apdu,
                            struct tg_writer *out)
{
    uint16_t sw;
    const struct command *command = TG_COMMAND_ROW(commands, apdu, &sw);

    return command ? command->run(os, apdu, out) : sw;
}
