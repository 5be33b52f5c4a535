#include "issuer/keyfile.h"

#include <stdlib.h>
#include <string.h>

#include "core/crypto.h"
#include "core/file.h"
#include "core/ini.h"

/* No key is an amount, so the currency does not matter. */
#define NO_DECIMALS 0
/* The shortest key, in hex. */
#define NAME_QUOTED_BELOW 16

struct section {
    const struct tg_issuer *issuer;
    void *keys;
    bool *given; /* for each of the issuer's settings */
};

struct tg_keyfile {
    size_t count;
    struct section sections[];
};

enum tg_status tg_keyfile_new(const struct tg_issuer *const *issuers, size_t count,
                              struct tg_keyfile **keyfile, struct tg_error *error)
{
    struct tg_keyfile *made = calloc(1, sizeof *made + count * sizeof made->sections[0]);

    *keyfile = NULL;
    if (!made)
        return tg_fail_memory(error);
    for (size_t i = 0; i < count; i++) {
        struct section *section = &made->sections[made->count++];

        section->issuer = issuers[i];
        section->keys = malloc(issuers[i]->keys->size);
        section->given = calloc(issuers[i]->keys->count, sizeof *section->given);
        if (!section->keys || !section->given) {
            tg_keyfile_free(made);
            return tg_fail_memory(error);
        }
        tg_settings_default(issuers[i]->keys, section->keys, NO_DECIMALS);
    }
    *keyfile = made;
    return TG_OK;
}

void tg_keyfile_free(struct tg_keyfile *keyfile)
{
    for (size_t i = 0; keyfile && i < keyfile->count; i++) {
        struct section *section = &keyfile->sections[i];

        if (section->keys)
            tg_wipe(section->keys, section->issuer->keys->size);
        free(section->keys);
        free(section->given);
    }
    free(keyfile);
}

static const struct section *find_section(const struct tg_keyfile *keyfile, const char *name)
{
    for (size_t i = 0; i < keyfile->count; i++)
        if (strcmp(keyfile->sections[i].issuer->scheme->name, name) == 0)
            return &keyfile->sections[i];
    return NULL;
}

/* A slip of the editor can put a key where a name belongs. */
static const char *quotable(const char *name)
{
    return strlen(name) < NAME_QUOTED_BELOW ? name : "...";
}

static enum tg_status take_item(void *context, const struct tg_ini_item *item,
                                struct tg_error *error)
{
    const struct section *section = find_section(context, item->section);

    if (!section) {
        tg_fail(error, TG_ERR_INPUT, "[%s] is not a scheme", quotable(item->section));
        return tg_error_advise(error, "put each key under the name of its scheme, such as [cmc]");
    }
    if (!item->key)
        return TG_OK;
    const struct tg_settings *settings = section->issuer->keys;
    const struct tg_setting *setting = tg_settings_find(settings, item->key);

    if (!setting)
        return tg_settings_unknown(settings, quotable(item->key), error);
    enum tg_status status =
        tg_setting_parse(setting, section->keys, item->value, NO_DECIMALS, error);

    if (status == TG_OK)
        section->given[setting - settings->items] = true;
    return status;
}

enum tg_status tg_keyfile_read(struct tg_keyfile *keyfile, const char *path, struct tg_error *error)
{
    return tg_ini_read(path, take_item, keyfile, error);
}

static bool is_missing(const struct section *section, size_t index)
{
    return !section->given[index] && !section->issuer->keys->items[index].fallback;
}

void tg_keyfile_complete(struct tg_keyfile *keyfile, const struct tg_issuer *issuer,
                         struct tg_random random)
{
    const struct section *section = find_section(keyfile, issuer->scheme->name);

    for (size_t i = 0; section && i < issuer->keys->count; i++) {
        if (is_missing(section, i))
            tg_setting_randomize(&issuer->keys->items[i], section->keys, random);
        section->given[i] = true;
    }
}

enum tg_status tg_keyfile_keys(const struct tg_keyfile *keyfile, const struct tg_issuer *issuer,
                               const void **keys, struct tg_error *error)
{
    const char *name = issuer->scheme->name;
    const struct section *section = find_section(keyfile, name);

    *keys = NULL;
    for (size_t i = 0; i < issuer->keys->count; i++) {
        if (!section || is_missing(section, i)) {
            tg_fail(error, TG_ERR_INPUT, "the key file lacks %s in [%s]",
                    issuer->keys->items[i].key, name);
            return tg_error_advise(error,
                                   "use the keys.ini with which the site's SAMs were issued");
        }
    }
    *keys = section ? section->keys : NULL;
    return TG_OK;
}

static void write_section(FILE *out, const struct section *section)
{
    const struct tg_settings *settings = section->issuer->keys;
    bool opened = false;

    for (size_t i = 0; i < settings->count; i++) {
        if (!section->given[i])
            continue;
        if (!opened)
            fprintf(out, "\n[%s]\n", section->issuer->scheme->name);
        opened = true;
        tg_ini_write(out, &settings->items[i], section->keys, NO_DECIMALS);
    }
}

/* Unbuffered, so that the only copy of the keys is in `text`. Returns its length, or -1. */
static long write_text(const struct tg_keyfile *keyfile, char *text, size_t capacity)
{
    FILE *out = fmemopen(text, capacity, "w");

    if (!out)
        return -1;
    setvbuf(out, NULL, _IONBF, 0);
    fputs("# The master keys of this site. Whoever has them can make money.\n"
          "# Only issuing needs them: keep this file safe, and off the validators.\n",
          out);
    for (size_t i = 0; i < keyfile->count; i++)
        write_section(out, &keyfile->sections[i]);
    long size = ferror(out) ? -1 : ftell(out);

    return fclose(out) == 0 ? size : -1;
}

enum tg_status tg_keyfile_write(const struct tg_keyfile *keyfile, const char *path,
                                struct tg_error *error)
{
    char *text = malloc(TG_INI_SIZE_MAX);

    if (!text)
        return tg_fail_memory(error);
    long size = write_text(keyfile, text, TG_INI_SIZE_MAX);
    enum tg_status status =
        size < 0 ? tg_fail_memory(error)
                 : tg_file_create(path, tg_span_of(text, (size_t)size), TG_FILE_PRIVATE, error);

    tg_wipe(text, TG_INI_SIZE_MAX);
    free(text);
    return status;
}
