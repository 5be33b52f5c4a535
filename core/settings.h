/* A section of an .ini file, described by a table and parsed into a structure. */
#ifndef TG_CORE_SETTINGS_H
#define TG_CORE_SETTINGS_H

#include "core/bytes.h"
#include "core/error.h"
#include "core/random.h"

enum {
    TG_BLOB_MAX = 32,
    TG_SETTING_TEXT_SIZE = 1024, /* holds any value as text */
};

struct tg_blob {
    uint8_t bytes[TG_BLOB_MAX];
    size_t size;
};

struct tg_span tg_blob_bytes(const struct tg_blob *blob);

enum tg_setting_type {
    TG_SETTING_NUMBER,  /* int64_t, from min to max */
    TG_SETTING_SECONDS, /* the same, and may be written "60 s" */
    TG_SETTING_AMOUNT,  /* int64_t in minor units from min to max, written in major units */
    TG_SETTING_CHOICE,  /* int64_t, an index into choices */
    TG_SETTING_TEXT,    /* char[max + 1], of min to max bytes, with no control characters */
    TG_SETTING_HEX,     /* struct tg_blob, of min to max bytes */
};

enum tg_setting_flag {
    /* Bears on what a tap sends or decides, so the journal keeps it for replay. */
    TG_SETTING_RULE = 1 << 0,
    /* Never echoed in a message. `init` makes a random one: digits for text, max bytes for hex. */
    TG_SETTING_SECRET = 1 << 1,
    /* An amount that may be "auto", which is TG_AUTO. */
    TG_SETTING_AUTO = 1 << 2,
};

#define TG_AUTO INT64_C(-1)

struct tg_setting {
    const char *key;
    enum tg_setting_type type;
    unsigned flags;
    size_t offset; /* of its member in the section's structure */
    int64_t min, max;
    const char *fallback;       /* the default as a person would write it; NULL leaves zeros */
    const char *const *choices; /* ends with NULL */
    const char *help;           /* one line, for the comment above it in a new file */
};

struct tg_settings {
    const struct tg_setting *items;
    size_t count;
    size_t size; /* of the structure */
};

/* Ignores letter case. NULL if there is no such key. */
const struct tg_setting *tg_settings_find(const struct tg_settings *settings, const char *key);

/* Fails with TG_ERR_INPUT, naming `key` as unknown and listing the known ones in the remedy. */
enum tg_status tg_settings_unknown(const struct tg_settings *settings, const char *key,
                                   struct tg_error *error);

/* `digits` is the number of decimals in the site's currency. A failure leaves `section` alone. */
enum tg_status tg_setting_parse(const struct tg_setting *setting, void *section, const char *text,
                                int digits, struct tg_error *error);

/* Text that tg_setting_parse turns back into the same value. Returns `text`. */
char *tg_setting_format(const struct tg_setting *setting, const void *section, int digits,
                        char text[TG_SETTING_TEXT_SIZE]);

/*
 * Zeroes `section` and gives each setting its fallback. An amount that the currency cannot express
 * (1.50 yen) is rounded up to its next minor unit, and one beyond `max` is held to that.
 */
void tg_settings_default(const struct tg_settings *settings, void *section, int digits);

/* Makes a secret: `max` random digits for text, `max` random bytes for hex. */
void tg_setting_randomize(const struct tg_setting *setting, void *section, struct tg_random random);

#endif
