#include "terminal/rules.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "core/hex.h"
#include "terminal/driver.h"
#include "txnlog/tariffs.h"

#define RULE TG_SETTING_RULE
#define TERMINAL(member) offsetof(struct tg_terminal_settings, member)
#define FARES(member) offsetof(struct tg_fare_settings, member)

static const char *const modes[] = { "flat", "entry", "exit", NULL };
static const char *const admissions[] = { "fare", "identity", NULL };
static const char *const charge_points[] = { "exit", "entry", NULL };
static const char *const no_fares[] = { "refuse", "flat", NULL };
static const char *const switches[] = { "no", "yes", NULL };
static const char *const trusts[] = { "checked", "trusted", NULL };

static const struct tg_setting terminal_items[] = {
    { "id", TG_SETTING_NUMBER, RULE, TERMINAL(id), 1, UINT32_MAX - 1, "1", NULL,
      "This terminal's number. Its SAMs are bound to it when they are issued" },
    { "currency", TG_SETTING_TEXT, RULE, TERMINAL(currency), 3, 3, TG_DEFAULT_CURRENCY, NULL,
      "ISO 4217 code; it decides how many decimals an amount has" },
    { "timezone", TG_SETTING_TEXT, 0, TERMINAL(timezone), 1, TG_PLACE_SIZE - 1, "UTC", NULL,
      "Cards keep local time, so all terminals of a system need the same zone" },
    { "clock", TG_SETTING_CHOICE, 0, TERMINAL(clock), 0, 0, "checked", trusts,
      "checked keeps cards expired when the clock goes back; trusted takes it as it is" },
    { "journal", TG_SETTING_TEXT, 0, TERMINAL(journal), 1, TG_PATH_SIZE - 1, "journal.db", NULL,
      "The SQLite file that records every transaction" },
    { "retention", TG_SETTING_NUMBER, 0, TERMINAL(retention), 0, 36500, "90", NULL,
      "Days that the journal keeps a record which the back office has acknowledged" },
    { "deny", TG_SETTING_TEXT, 0, TERMINAL(deny), 1, TG_PATH_SIZE - 1, "deny.db", NULL,
      "The SQLite file of the deny list; without it nobody is denied" },
    { "reader", TG_SETTING_TEXT, 0, TERMINAL(reader), 1, TG_PATH_SIZE - 1, "nfc", NULL,
      "The link to cards, where --card does not give one" },
    { "stop", TG_SETTING_TEXT, RULE, TERMINAL(stop), 0, TG_PLACE_SIZE - 1, NULL, NULL,
      "The stop at which this terminal stands" },
    { "route", TG_SETTING_TEXT, RULE, TERMINAL(route), 0, TG_PLACE_SIZE - 1, NULL, NULL,
      "The route that it serves" },
    { "mode", TG_SETTING_CHOICE, RULE, TERMINAL(mode), 0, 0, "flat", modes,
      "flat charges at once; entry checks the balance, and exit charges" },
    { "admit", TG_SETTING_CHOICE, RULE, TERMINAL(admit), 0, 0, "fare", admissions,
      "What run asks of a card: its fare, or at a staff door its holder's identity" },
};

static const struct tg_setting fare_items[] = {
    { "flat", TG_SETTING_AMOUNT, RULE, FARES(flat), 0, TG_MONEY_MAX, "1.50", NULL,
      "The price of a ride" },
    { "gtfs", TG_SETTING_TEXT, 0, FARES(gtfs), 0, TG_PATH_SIZE - 1, NULL, NULL,
      "A GTFS feed, as a zip or a folder, whose fares are charged in place of the flat one" },
    { "passback", TG_SETTING_SECONDS, RULE, FARES(passback), 0, TG_DAY, "60", NULL,
      "Seconds in which a card that has just been admitted is refused; 0 turns this off" },
    { "recovery", TG_SETTING_SECONDS, RULE, FARES(recovery), 0, TG_DAY, "60", NULL,
      "Seconds in which a card that paid but was pulled away is admitted for nothing" },
    { "media", TG_SETTING_TEXT, RULE, FARES(media), 0, TG_PLACE_SIZE - 1, NULL, NULL,
      "The fare_media_id that the cards are; by default the feed's transit card" },
    { "charge", TG_SETTING_CHOICE, RULE, FARES(charge), 0, 0, "exit", charge_points,
      "exit charges the fare there; entry takes the highest fare, and the exit refunds" },
    { "minimum", TG_SETTING_AMOUNT, RULE | TG_SETTING_AUTO, FARES(minimum), 0, TG_MONEY_MAX, "auto",
      NULL, "The balance that an entry asks for; auto is the lowest fare from this stop" },
    { "incomplete", TG_SETTING_AMOUNT, RULE | TG_SETTING_AUTO, FARES(incomplete), 0, TG_MONEY_MAX,
      "auto", NULL,
      "The price of a journey that lacks an entry or an exit; auto is the highest fare" },
    { "journey_time", TG_SETTING_SECONDS, RULE, FARES(journey_time), 1, TG_DAY, "14400", NULL,
      "Seconds from entry to exit, past which a journey counts as incomplete" },
    { "same_stop", TG_SETTING_AMOUNT, RULE, FARES(same_stop), 0, TG_MONEY_MAX, "0", NULL,
      "The price of leaving by the station of entry, within same_stop_time" },
    { "same_stop_time", TG_SETTING_SECONDS, RULE, FARES(same_stop_time), 0, TG_DAY, "1200", NULL,
      "Seconds after which leaving by the station of entry is a ride" },
    { "transfer_time", TG_SETTING_SECONDS, RULE, FARES(transfer_time), 0, TG_DAY, "10800", NULL,
      "The longest wait between two legs of a journey, where the feed sets no limit" },
    { "no_fare", TG_SETTING_CHOICE, RULE, FARES(no_fare), 0, 0, "refuse", no_fares,
      "Where the feed has no fare: refuse the card, or charge the flat fare" },
    { "cap", TG_SETTING_AMOUNT, RULE, FARES(cap), 0, TG_MONEY_MAX, "0", NULL,
      "The most that a card's taps cost in one calendar day; 0 turns this off" },
    { "passes", TG_SETTING_CHOICE, RULE, FARES(passes), 0, 0, "no", switches,
      "Whether a period pass on the card is honoured, which takes one more exchange" },
};

static const struct tg_settings terminal_settings = { terminal_items, TG_COUNT(terminal_items),
                                                      sizeof(struct tg_terminal_settings) };
static const struct tg_settings fare_settings = { fare_items, TG_COUNT(fare_items),
                                                  sizeof(struct tg_fare_settings) };

const char *tg_mode_name(enum tg_mode mode)
{
    return modes[mode];
}

enum tg_status tg_rules_init(struct tg_rules *rules, const char *currency, struct tg_error *error)
{
    char code[TG_CURRENCY_SIZE] = "";

    for (size_t i = 0; i < sizeof code && strlen(currency) == sizeof code - 1; i++)
        code[i] = (char)toupper((unsigned char)currency[i]);
    *rules = (struct tg_rules){ .digits = tg_currency_digits(code) };
    if (rules->digits < 0) {
        tg_fail(error, TG_ERR_INPUT, "there is no currency \"%.20s\"", currency);
        return tg_error_advise(error, "use an ISO 4217 code, such as INR, EUR or USD");
    }
    tg_settings_default(&terminal_settings, &rules->terminal, rules->digits);
    tg_settings_default(&fare_settings, &rules->fares, rules->digits);
    memcpy(rules->terminal.currency, code, sizeof code);
    return TG_OK;
}

void tg_rules_free(struct tg_rules *rules)
{
    for (size_t i = 0; i < rules->scheme_count; i++) {
        tg_wipe(rules->schemes[i].profile, rules->schemes[i].driver->scheme->settings->size);
        free(rules->schemes[i].profile);
    }
    rules->scheme_count = 0;
}

const struct tg_site_scheme *tg_rules_scheme(const struct tg_rules *rules, const char *name)
{
    for (size_t i = 0; i < rules->scheme_count; i++)
        if (strcasecmp(rules->schemes[i].driver->scheme->name, name) == 0)
            return &rules->schemes[i];
    return NULL;
}

enum tg_status tg_rules_add_scheme(struct tg_rules *rules, const struct tg_driver *driver,
                                   struct tg_error *error)
{
    const struct tg_scheme *scheme = driver->scheme;

    if (tg_rules_scheme(rules, scheme->name))
        return TG_OK;
    if (rules->scheme_count == TG_SCHEMES_MAX)
        return tg_fail(error, TG_ERR_INPUT, "a site has at most %d schemes", TG_SCHEMES_MAX);
    void *profile = malloc(scheme->settings->size);

    if (!profile)
        return tg_fail_memory(error);
    tg_settings_default(scheme->settings, profile, rules->digits);
    rules->schemes[rules->scheme_count++] = (struct tg_site_scheme){ driver, profile };
    return TG_OK;
}

bool tg_rules_section(struct tg_rules *rules, size_t index, struct tg_rules_section *section)
{
    if (index == 0) {
        *section = (struct tg_rules_section){ "terminal", &terminal_settings, &rules->terminal };
    } else if (index == 1) {
        *section = (struct tg_rules_section){ "fares", &fare_settings, &rules->fares };
    } else if (index - 2 < rules->scheme_count) {
        const struct tg_site_scheme *site = &rules->schemes[index - 2];
        const struct tg_scheme *scheme = site->driver->scheme;

        *section = (struct tg_rules_section){ scheme->name, scheme->settings, site->profile };
    } else {
        return false;
    }
    return true;
}

static enum tg_status unknown_section(struct tg_rules *rules, const char *name,
                                      struct tg_error *error)
{
    struct tg_rules_section section;
    char known[(TG_SCHEMES_MAX + 2) * (TG_SCHEME_NAME_SIZE + 4)] = "";
    size_t length = 0;

    for (size_t i = 0; tg_rules_section(rules, i, &section); i++)
        length += (size_t)snprintf(known + length, sizeof known - length, " [%s]", section.name);
    tg_fail(error, TG_ERR_INPUT, "this site has no section [%s]", name);
    return tg_error_advise(error, "it has%s", known);
}

enum tg_status tg_rules_set(struct tg_rules *rules, const char *section, const char *key,
                            const char *value, struct tg_error *error)
{
    struct tg_rules_section found;

    for (size_t i = 0; tg_rules_section(rules, i, &found); i++) {
        if (strcasecmp(found.name, section) != 0)
            continue;
        const struct tg_setting *setting = tg_settings_find(found.settings, key);

        if (!setting)
            return tg_settings_unknown(found.settings, key, error);
        if (found.values != &rules->terminal || setting->offset != TERMINAL(currency))
            return tg_setting_parse(setting, found.values, value, rules->digits, error);
        if (strcasecmp(value, rules->terminal.currency) == 0)
            return TG_OK;
        return tg_fail(error, TG_ERR_INPUT, "the currency is %s already", rules->terminal.currency);
    }
    return unknown_section(rules, section, error);
}

static void write_tariff(const struct tg_tariff *tariff, FILE *out)
{
    uint8_t hash[TG_SHA256_SIZE];
    char text[TG_HEX_SIZE(sizeof hash)];

    tg_sha256(&tariff->bytes, 1, hash);
    fprintf(out, TG_TARIFF_LINE "%s\n", tg_hex_format(TG_SPAN(hash), text, sizeof text));
}

/* "[section]" and "key=value" lines. No value holds a line break, so nothing needs quoting. */
enum tg_status tg_rules_write(struct tg_rules *rules, char **text, struct tg_error *error)
{
    struct tg_rules_section section;
    char value[TG_SETTING_TEXT_SIZE];
    size_t size;
    FILE *out = open_memstream(text, &size);

    if (!out)
        return tg_fail_memory(error);
    if (rules->tariff)
        write_tariff(rules->tariff, out);
    for (size_t i = 0; tg_rules_section(rules, i, &section); i++) {
        fprintf(out, "[%s]\n", section.name);
        for (size_t k = 0; k < section.settings->count; k++) {
            const struct tg_setting *setting = &section.settings->items[k];

            if (setting->flags & TG_SETTING_RULE)
                fprintf(out, "%s=%s\n", setting->key,
                        tg_setting_format(setting, section.values, rules->digits, value));
        }
    }
    return fclose(out) == 0 ? TG_OK : tg_fail_memory(error);
}

static enum tg_status read_lines(struct tg_rules *rules, char *text,
                                 const struct tg_driver *const *drivers, size_t driver_count,
                                 struct tg_error *error)
{
    enum tg_status status = TG_OK;
    const char *section = "";
    uint8_t tariff[TG_SHA256_SIZE];

    if (tg_rule_set_tariff(text, tariff))
        strsep(&text, "\n");
    for (char *line = strsep(&text, "\n"); text && status == TG_OK; line = strsep(&text, "\n")) {
        if (line[0] != '[') {
            const char *key = strsep(&line, "=");

            status = tg_rules_set(rules, section, key, line ? line : "", error);
            continue;
        }
        section = strsep(&line, "]") + 1;
        for (size_t i = 0; i < driver_count && status == TG_OK; i++)
            if (strcmp(section, drivers[i]->scheme->name) == 0)
                status = tg_rules_add_scheme(rules, drivers[i], error);
    }
    return status;
}

enum tg_status tg_rules_read(struct tg_rules *rules, const char *text,
                             const struct tg_driver *const *drivers, size_t driver_count,
                             struct tg_error *error)
{
    const char *line = strstr(text, "\ncurrency=");
    char currency[TG_CURRENCY_SIZE] = "";

    if (line)
        snprintf(currency, sizeof currency, "%.3s", strchr(line, '=') + 1);
    enum tg_status status = tg_rules_init(rules, currency, error);

    if (status != TG_OK)
        return status;
    char *copy = strdup(text);

    status = copy ? read_lines(rules, copy, drivers, driver_count, error) : tg_fail_memory(error);
    free(copy);
    return status;
}
