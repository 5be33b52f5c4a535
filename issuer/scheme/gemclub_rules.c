#include "issuer/scheme/gemclub_rules.h"

#include "issuer/scheme/gemclub_host.h"

static enum tg_status check_sfi(uint8_t sfi, struct tg_error *error)
{
    if (sfi >= 1 && sfi <= GEMCLUB_SFI_MAX)
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "a card can have no rule %u", sfi);
    return tg_error_advise(error, "give a number from 1 to %d", GEMCLUB_SFI_MAX);
}

static enum tg_status check_rule(const struct gemclub_card_rule *rule, struct tg_error *error)
{
    if (rule->macro_count < 1 || rule->macro_count > GEMCLUB_MACROS_MAX)
        return tg_fail(error, TG_ERR_INPUT, "a rule has 1 to %d steps", GEMCLUB_MACROS_MAX);
    for (size_t i = 0; i < rule->macro_count; i++) {
        const struct gemclub_macro *macro = &rule->macros[i];

        if ((macro->action != GEMCLUB_AWARD && macro->action != GEMCLUB_REDEEM) ||
            macro->counter != GEMCLUB_SFI_POINTS)
            return tg_fail(error, TG_ERR_INPUT,
                           "a rule can only award or redeem the card's points");
        if (macro->unit > GEMCLUB_POINTS_MAX || macro->points > GEMCLUB_POINTS_MAX)
            return tg_fail(error, TG_ERR_INPUT, "a rule's points and unit go up to %d",
                           GEMCLUB_POINTS_MAX);
    }
    return check_sfi(rule->sfi, error);
}

/* Returns the mask of the rules that count. */
static uint32_t begin(struct gemclub_host *host, const struct tg_issuing *site,
                      struct tg_link *card, struct tg_error *error)
{
    gemclub_host_begin(host, site, card, error);
    if (!gemclub_host_is_issued(host))
        tg_run_refuse(&host->run, "run `tapgate card issue --scheme gemclub` first",
                      "%s has not been issued", card->name);
    return gemclub_host_number(host, GEMCLUB_TAG_RULES_ALLOWED, GEMCLUB_SFI_POINTS,
                               sizeof(uint32_t));
}

static void allow(struct gemclub_host *host, uint32_t rules)
{
    uint8_t mask[sizeof rules];

    TG_STORE(mask, rules);
    gemclub_host_set(host, GEMCLUB_TAG_RULES_ALLOWED, GEMCLUB_SFI_POINTS, TG_SPAN(mask));
}

enum tg_status gemclub_create_rule(const struct tg_issuing *site, struct tg_link *card,
                                   const struct gemclub_card_rule *rule, struct tg_error *error)
{
    const uint8_t conditions[] = { GEMCLUB_BY_ADMIN, GEMCLUB_FREE, GEMCLUB_KEY_PROOF,
                                   GEMCLUB_BY_MAC | GEMCLUB_KEY_AWARD, rule->version };
    struct gemclub_host host;

    if (check_rule(rule, error) != TG_OK)
        return error->status;
    uint32_t allowed = begin(&host, site, card, error);

    if (allowed & GEMCLUB_RULE_BIT(rule->sfi))
        tg_run_refuse(&host.run, "delete it first, or choose another number",
                      "%s already has a rule %u", card->name, rule->sfi);
    gemclub_host_delete(&host, GEMCLUB_RULE, rule->sfi);
    gemclub_host_create(&host, GEMCLUB_RULE, rule->sfi, (uint8_t)rule->macro_count, 0);
    gemclub_host_set(&host, GEMCLUB_TAG_RULE, rule->sfi, TG_SPAN(conditions));
    for (size_t i = 0; i < rule->macro_count; i++) {
        uint8_t macro[GEMCLUB_MACRO_SIZE];
        struct tg_writer out = TG_WRITER(macro);

        gemclub_put_macro(&out, &rule->macros[i]);
        gemclub_host_set(&host, (uint8_t)(GEMCLUB_TAG_MACRO + i), rule->sfi, TG_SPAN(macro));
    }
    allow(&host, allowed | GEMCLUB_RULE_BIT(rule->sfi));
    return gemclub_host_end(&host);
}

enum tg_status gemclub_delete_rule(const struct tg_issuing *site, struct tg_link *card, uint8_t sfi,
                                   struct tg_error *error)
{
    struct gemclub_host host;

    if (check_sfi(sfi, error) != TG_OK)
        return error->status;
    uint32_t allowed = begin(&host, site, card, error);

    if (allowed & GEMCLUB_RULE_BIT(sfi))
        allow(&host, allowed & ~GEMCLUB_RULE_BIT(sfi));
    else if (!gemclub_host_has(&host, GEMCLUB_RULE, sfi))
        tg_run_refuse(&host.run, "check the rule's number", "%s has no rule %u", card->name, sfi);
    gemclub_host_delete(&host, GEMCLUB_RULE, sfi);
    return gemclub_host_end(&host);
}

static struct gemclub_card_rule read_rule(struct gemclub_host *host, uint8_t sfi)
{
    struct gemclub_card_rule rule = { .sfi = sfi };
    uint8_t macro[GEMCLUB_MACRO_SIZE];

    rule.version = (uint8_t)gemclub_host_number(host, GEMCLUB_TAG_VERSION, sfi, 1);
    while (rule.macro_count < GEMCLUB_MACROS_MAX &&
           gemclub_host_read(host, (uint8_t)(GEMCLUB_TAG_MACRO + rule.macro_count), sfi, macro,
                             sizeof macro)) {
        struct tg_reader in = tg_reader_of(TG_SPAN(macro));

        rule.macros[rule.macro_count++] = gemclub_get_macro(&in);
    }
    return rule;
}

enum tg_status gemclub_list_rules(struct tg_link *card, struct gemclub_card_rules *rules,
                                  struct tg_error *error)
{
    struct gemclub_host host;
    uint32_t allowed = begin(&host, NULL, card, error);

    rules->count = 0;
    for (unsigned sfi = 1; sfi <= GEMCLUB_SFI_MAX; sfi++)
        if (allowed & GEMCLUB_RULE_BIT(sfi))
            rules->items[rules->count++] = read_rule(&host, (uint8_t)sfi);
    return gemclub_host_end(&host);
}
