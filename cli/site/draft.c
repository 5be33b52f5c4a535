#include "cli/site/draft.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/site/catalogue.h"
#include "core/file.h"
#include "core/ini.h"

#define ZONE_FOLDER "zoneinfo/"

static enum tg_status set_machine_zone(struct tg_config *config, struct tg_error *error)
{
    char target[PATH_MAX] = "";
    const char *name = getenv("TZ");

    if (!name && readlink("/etc/localtime", target, sizeof target - 1) > 0)
        name = target;
    if (name && strstr(name, ZONE_FOLDER))
        name = strstr(name, ZONE_FOLDER) + strlen(ZONE_FOLDER);
    if (name && name[0] &&
        tg_config_set(config, "terminal", "timezone", name + (name[0] == ':'), error) == TG_OK)
        return TG_OK;
    return tg_config_set(config, "terminal", "timezone", "UTC", error);
}

static enum tg_status add_scheme(struct tg_config *config, const struct tg_system *system,
                                 struct tg_random random, struct tg_error *error)
{
    const struct tg_scheme *scheme = system->driver->scheme;

    if (tg_rules_add_scheme(&config->rules, system->driver, error) != TG_OK)
        return error->status;
    const struct tg_site_scheme *added = tg_rules_scheme(&config->rules, scheme->name);

    for (size_t i = 0; i < scheme->settings->count; i++)
        if (scheme->settings->items[i].flags & TG_SETTING_SECRET)
            tg_setting_randomize(&scheme->settings->items[i], added->profile, random);
    for (size_t i = 0; i < system->issuer->role_count; i++) {
        enum tg_role role = system->issuer->roles[i];

        snprintf(config->sams[added - config->rules.schemes][role], TG_PATH_SIZE, "emu:%s-%s.sam",
                 scheme->name, tg_role_name(role));
    }
    return TG_OK;
}

enum tg_status tg_draft_make(struct tg_config *config, const char *const *schemes, size_t count,
                             struct tg_overrides overrides, struct tg_random random,
                             struct tg_error *error)
{
    const struct tg_system *system = NULL;
    enum tg_status status = tg_config_start(config, overrides, error);

    for (size_t i = 0; status == TG_OK && count == 0 && tg_catalogue_at(i); i++)
        status = add_scheme(config, tg_catalogue_at(i), random, error);
    for (size_t i = 0; status == TG_OK && i < count; i++)
        if ((status = tg_catalogue_choose(schemes[i], &system, error)) == TG_OK)
            status = add_scheme(config, system, random, error);
    size_t chosen = config->rules.scheme_count;

    if (status == TG_OK)
        status = set_machine_zone(config, error);
    if (status == TG_OK)
        status = tg_config_override(config, overrides, error);
    if (status == TG_OK && config->rules.scheme_count > chosen)
        return tg_fail(error, TG_ERR_INPUT, "--set names the scheme %s, which --scheme leaves out",
                       config->rules.schemes[chosen].driver->scheme->name);
    return status;
}

static void write_sams(FILE *out, const struct tg_config *config, const char *scheme)
{
    static const char *const help[TG_ROLES] = {
        [TG_ROLE_DEBIT] = "The SAM that charges cards: the only one that a validator needs",
        [TG_ROLE_CREDIT] = "The SAM that tops cards up",
        [TG_ROLE_PRODUCT] = "The SAM that updates a card's product file",
        [TG_ROLE_PERSO] = "The SAM that gives new cards their keys",
        [TG_ROLE_MASTER] = "The SAM that gives new SAMs their keys",
    };

    for (enum tg_role role = 0; role < TG_ROLES; role++) {
        const char *link = tg_config_sam(config, scheme, role);
        char key[32];
        struct tg_setting setting = {
            .key = key, .type = TG_SETTING_TEXT, .max = TG_PATH_SIZE - 1, .help = help[role]
        };

        snprintf(key, sizeof key, TG_ROLE_KEY, tg_role_name(role));
        if (link[0])
            tg_ini_write(out, &setting, link, 0);
    }
}

enum tg_status tg_draft_write(struct tg_config *config, const char *path, struct tg_error *error)
{
    /* One fixed buffer, unbuffered, leaves no copy of a PIN behind to wipe. */
    struct tg_content text = { calloc(1, TG_INI_SIZE_MAX + 1), TG_INI_SIZE_MAX };
    FILE *out = text.data ? fmemopen(text.data, text.size, "w") : NULL;
    struct tg_rules_section section;

    if (!out) {
        free(text.data);
        return tg_fail_memory(error);
    }
    setvbuf(out, NULL, _IONBF, 0);
    fputs("# A tapgate site. Paths are relative to this file. Keep it private: it holds PINs.\n",
          out);
    for (size_t i = 0; tg_rules_section(&config->rules, i, &section); i++) {
        fprintf(out, "\n[%s]\n", section.name);
        write_sams(out, config, section.name);
        for (size_t k = 0; k < section.settings->count; k++)
            tg_ini_write(out, &section.settings->items[k], section.values, config->rules.digits);
    }
    bool fits = !ferror(out);

    fclose(out);
    enum tg_status status =
        fits ? tg_file_create(path, tg_span_of_text((char *)text.data), TG_FILE_PRIVATE, error)
             : tg_fail(error, TG_ERR_INPUT, "%s would be over %zu bytes", path, TG_INI_SIZE_MAX);

    tg_content_free(&text);
    return status;
}
