#include "cli/site/config.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <unistd.h>

#include "cli/site/address.h"
#include "cli/site/catalogue.h"
#include "cli/site/list.h"
#include "core/ini.h"
#include "terminal/fares/price.h"

#define MACHINE_CONFIG "/etc/tapgate/" TG_CONFIG_NAME

enum {
    NAME_SIZE = 64
};

const char *tg_config_search(void)
{
    if (tg_path_exists(TG_CONFIG_NAME))
        return TG_CONFIG_NAME;
    return access(MACHINE_CONFIG, R_OK) == 0 ? MACHINE_CONFIG : NULL;
}

static bool is_terminal_key(const char *section, const char *key, const char *wanted)
{
    return key && strcmp(section, "terminal") == 0 && strcmp(key, wanted) == 0;
}

static size_t place_of(const struct tg_config *config, const struct tg_site_scheme *scheme)
{
    return (size_t)(scheme - config->rules.schemes);
}

const char *tg_config_sam(const struct tg_config *config, const char *scheme, enum tg_role role)
{
    const struct tg_site_scheme *found = tg_rules_scheme(&config->rules, scheme);

    return found ? config->sams[place_of(config, found)][role] : "";
}

static enum tg_status set_sam(char link[TG_PATH_SIZE], const char *value, struct tg_error *error)
{
    struct tg_address address;

    if (strlen(value) >= TG_PATH_SIZE)
        return tg_fail(error, TG_ERR_INPUT, "a link is at most %d bytes long", TG_PATH_SIZE - 1);
    if (value[0] && tg_address_parse(value, "", &address, error) != TG_OK)
        return error->status;
    snprintf(link, TG_PATH_SIZE, "%s", value);
    return TG_OK;
}

static enum tg_status set_in_scheme(struct tg_config *config, const struct tg_scheme *scheme,
                                    const char *key, const char *value, struct tg_error *error)
{
    size_t place = place_of(config, tg_rules_scheme(&config->rules, scheme->name));
    struct tg_list keys = { 0 };

    if (tg_settings_find(scheme->settings, key))
        return tg_rules_set(&config->rules, scheme->name, key, value, error);
    for (enum tg_role role = 0; role < TG_ROLES; role++) {
        char name[NAME_SIZE];

        snprintf(name, sizeof name, TG_ROLE_KEY, tg_role_name(role));
        if (strcmp(key, name) == 0)
            return set_sam(config->sams[place][role], value, error);
        tg_list_add(&keys, "%s", name);
    }
    for (size_t i = 0; i < scheme->settings->count; i++)
        tg_list_add(&keys, "%s", scheme->settings->items[i].key);
    tg_fail(error, TG_ERR_INPUT, "[%s] has no key \"%s\"", scheme->name, key);
    return tg_error_advise(error, "its keys are: %s", keys.text);
}

static enum tg_status enter_section(struct tg_config *config, const char *name,
                                    struct tg_error *error)
{
    const struct tg_system *system = tg_catalogue_find(name);
    struct tg_rules_section section;
    struct tg_list names = { 0 };

    if (system)
        return tg_rules_add_scheme(&config->rules, system->driver, error);
    for (size_t i = 0; tg_rules_section(&config->rules, i, &section); i++) {
        if (strcmp(section.name, name) == 0)
            return TG_OK;
        if (!tg_catalogue_find(section.name))
            tg_list_add(&names, "%s", section.name);
    }
    for (size_t i = 0; tg_catalogue_at(i); i++)
        tg_list_add(&names, "%s", tg_catalogue_at(i)->driver->scheme->name);
    tg_list_add(&names, TG_PANEL_SECTION);
    tg_fail(error, TG_ERR_INPUT, "there is no section [%s]", name);
    return tg_error_advise(error, "the sections are: %s", names.text);
}

enum tg_status tg_config_set(struct tg_config *config, const char *section, const char *key,
                             const char *value, struct tg_error *error)
{
    const struct tg_system *system = tg_catalogue_find(section);
    struct tg_address reader;

    if (strcmp(section, TG_PANEL_SECTION) == 0)
        return key ? tg_panel_settings_set(&config->panel, key, value, error) : TG_OK;
    enum tg_status status = enter_section(config, section, error);

    if (status != TG_OK || !key || is_terminal_key(section, key, "currency"))
        return status;
    if (system)
        return set_in_scheme(config, system->driver->scheme, key, value, error);
    status = tg_rules_set(&config->rules, section, key, value, error);
    if (status == TG_OK && is_terminal_key(section, key, "timezone"))
        return tg_zone_load(value, &config->zone, error);
    if (status == TG_OK && is_terminal_key(section, key, "reader"))
        return tg_address_parse(value, "", &reader, error);
    return status;
}

static enum tg_status take_setting(void *config, const struct tg_ini_item *item,
                                   struct tg_error *error)
{
    return tg_config_set(config, item->section, item->key, item->value, error);
}

/* Amounts are read in the currency's decimals, so the currency has a pass of its own. */
static enum tg_status take_currency(void *context, const struct tg_ini_item *item,
                                    struct tg_error *error)
{
    struct tg_config *config = context;

    if (!is_terminal_key(item->section, item->key, "currency"))
        return TG_OK;
    tg_rules_free(&config->rules);
    return tg_rules_init(&config->rules, item->value, error);
}

static enum tg_status visit_override(struct tg_config *config, const char *text,
                                     tg_ini_visitor *visit, struct tg_error *error)
{
    size_t length = strcspn(text, "=");
    size_t dot = strcspn(text, ".");
    char name[NAME_SIZE] = "";

    /* The value may be a PIN, so no message repeats it. */
    if (!text[length] || length >= sizeof name || dot == 0 || dot + 1 >= length) {
        tg_fail(error, TG_ERR_INPUT, "--set takes SECTION.KEY=VALUE");
        return tg_error_advise(error, "for example: --set fares.flat=2.00");
    }
    for (size_t i = 0; i < length; i++)
        name[i] = (char)tolower((unsigned char)text[i]);
    name[dot] = '\0';
    struct tg_ini_item item = { name, name + dot + 1, text + length + 1, 0 };

    if (visit(config, &item, error) != TG_OK)
        return tg_error_locate(error, "--set %s.%s", item.section, item.key);
    return TG_OK;
}

static enum tg_status visit_overrides(struct tg_config *config, struct tg_overrides overrides,
                                      tg_ini_visitor *visit, struct tg_error *error)
{
    enum tg_status status = TG_OK;

    for (size_t i = 0; status == TG_OK && i < overrides.count; i++)
        status = visit_override(config, overrides.items[i], visit, error);
    return status;
}

enum tg_status tg_config_start(struct tg_config *config, struct tg_overrides overrides,
                               struct tg_error *error)
{
    enum tg_status status = tg_rules_init(&config->rules, TG_DEFAULT_CURRENCY, error);

    tg_panel_settings_default(&config->panel);
    if (status == TG_OK && config->path[0])
        status = tg_ini_read(config->path, take_currency, config, error);
    return status == TG_OK ? visit_overrides(config, overrides, take_currency, error) : status;
}

enum tg_status tg_config_override(struct tg_config *config, struct tg_overrides overrides,
                                  struct tg_error *error)
{
    enum tg_status status = visit_overrides(config, overrides, take_setting, error);

    return status == TG_OK ? tg_panel_settings_check(&config->panel, error) : status;
}

enum tg_status tg_config_load(struct tg_config *config, const char *path,
                              struct tg_overrides overrides, struct tg_error *error)
{
    enum tg_status status = tg_path_beside("", path ? path : "", config->path, error);

    if (status == TG_OK)
        status = tg_config_start(config, overrides, error);
    if (status == TG_OK && path)
        status = tg_ini_read(path, take_setting, config, error);
    return status == TG_OK ? tg_config_override(config, overrides, error) : status;
}

static void drop_tariff(struct tg_config *config)
{
    if (config->tariff)
        tg_tariff_close(config->tariff);
    free(config->tariff);
    config->rules.tariff = config->tariff = NULL;
}

/* Each deposit, and each exit without an entry, asks for the highest fare from here. */
static void prepare_tariff(struct tg_tariff *tariff, const struct tg_rules *rules)
{
    const struct tg_leg here = {
        .route = tg_tariff_find(tariff, TG_FARE_ROUTE, rules->terminal.route),
        .from = tg_tariff_find(tariff, TG_FARE_STOP, rules->terminal.stop),
    };

    if (rules->terminal.mode != TG_MODE_FLAT)
        tg_price_prepare(tariff, &here, tg_tariff_find(tariff, TG_FARE_MEDIUM, rules->fares.media));
}

enum tg_status tg_config_load_tariff(struct tg_config *config, struct tg_error *error)
{
    struct tg_rules *rules = &config->rules;
    char path[PATH_MAX];

    if (!rules->fares.gtfs[0] || config->tariff)
        return tg_rules_check(rules, error);
    rules->tariff = config->tariff = calloc(1, sizeof *config->tariff);
    if (!config->tariff)
        return tg_fail_memory(error);
    enum tg_status status = tg_path_beside(config->path, rules->fares.gtfs, path, error);

    if (status == TG_OK)
        status = tg_feed_load(path, config->tariff, &config->notes, error);
    if (status == TG_OK)
        status = tg_feed_check_currency(path, config->tariff, rules->terminal.currency, error);
    if (status == TG_OK) {
        prepare_tariff(config->tariff, rules);
        return tg_rules_check(rules, error);
    }
    drop_tariff(config);
    return tg_error_locate(error, "fares.gtfs");
}

enum tg_status tg_config_check_reload(const struct tg_config *config, const struct tg_config *next,
                                      struct tg_error *error)
{
    const struct tg_terminal_settings *now = &config->rules.terminal;
    const struct tg_terminal_settings *then = &next->rules.terminal;
    const struct {
        bool same;
        const char *name;
    } fixed[] = {
        { now->id == then->id, "terminal.id" },
        { strcmp(now->currency, then->currency) == 0, "terminal.currency" },
        { strcmp(now->journal, then->journal) == 0, "terminal.journal" },
        { strcmp(now->deny, then->deny) == 0, "terminal.deny" },
        { strcmp(now->reader, then->reader) == 0, "terminal.reader" },
        { tg_panel_settings_equal(&config->panel, &next->panel), "[" TG_PANEL_SECTION "]" },
    };
    struct tg_list changed = { 0 };

    for (size_t i = 0; i < TG_COUNT(fixed); i++)
        if (!fixed[i].same)
            tg_list_add(&changed, "%s", fixed[i].name);
    for (size_t i = 0; tg_catalogue_at(i); i++) {
        const char *scheme = tg_catalogue_at(i)->driver->scheme->name;

        if (!tg_rules_scheme(&config->rules, scheme) != !tg_rules_scheme(&next->rules, scheme))
            tg_list_add(&changed, "[%s]", scheme);
        else if (strcmp(tg_config_sam(config, scheme, TG_ROLE_DEBIT),
                        tg_config_sam(next, scheme, TG_ROLE_DEBIT)) != 0)
            tg_list_add(&changed, "%s.debit_sam", scheme);
    }
    if (!changed.text[0])
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "a change of %s needs a restart", changed.text);
    return tg_error_advise(error, "restart, or undo that change and reload");
}

void tg_config_free(struct tg_config *config)
{
    drop_tariff(config);
    tg_rules_free(&config->rules);
}
