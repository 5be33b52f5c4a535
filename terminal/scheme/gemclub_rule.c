/* Reading a loyalty rule from the card, and working out the points that it will give. */
#include "terminal/scheme/gemclub_work.h"

struct rule {
    uint8_t version;
    struct gemclub_macro macros[GEMCLUB_MACROS_MAX];
    size_t count; /* 0 if the card has no such rule */
};

/* An element that the card does not have is no error, and leaves `value` empty. */
static enum tg_status read_element(struct tg_link *card, uint8_t tag, uint8_t sfi, size_t size,
                                   struct tg_answer *value, struct tg_error *error)
{
    struct tg_command read = gemclub_read_parameter(tag, sfi);
    struct tg_error refusal;
    enum tg_status status = tg_link_call(card, &read, value, &refusal);

    if (value->sw == TG_SW_NO_FILE || value->sw == TG_SW_NO_REFERENCE) {
        value->size = 0;
        return TG_OK;
    }
    if (status != TG_OK)
        *error = refusal;
    else if (value->size != size)
        return tg_fail(error, TG_ERR_ANSWER, "%s has a malformed rule %d", card->name, sfi);
    return status;
}

static enum tg_status read_rule(struct tg_link *card, uint8_t sfi, struct rule *rule,
                                struct tg_error *error)
{
    struct tg_answer value;

    *rule = (struct rule){ 0 };
    enum tg_status status = read_element(card, GEMCLUB_TAG_VERSION, sfi, 1, &value, error);

    if (status != TG_OK || value.size == 0)
        return status;
    rule->version = value.data[0];
    while (rule->count < GEMCLUB_MACROS_MAX) {
        status = read_element(card, (uint8_t)(GEMCLUB_TAG_MACRO + rule->count), sfi,
                              GEMCLUB_MACRO_SIZE, &value, error);
        if (status != TG_OK || value.size == 0)
            break;
        struct tg_reader in = tg_reader_of(tg_answer_data(&value));

        rule->macros[rule->count++] = gemclub_get_macro(&in);
    }
    return status;
}

static enum tg_reason refuse_rule(struct tg_tap *tap, const char *why)
{
    tg_fail(&tap->result->detail, TG_ERR_REFUSED, "rule %d %s", tap->start.request.rule, why);
    tg_error_advise(&tap->result->detail, "see the card's rules with: tapgate loyalty list");
    return TG_REASON_UNSUPPORTED;
}

enum tg_reason gemclub_appraise(struct tg_tap *tap, int64_t *points)
{
    struct gemclub_work *work = tap->work;
    const struct tg_request *request = &tap->start.request;
    struct rule rule;
    enum tg_status status = read_rule(tap->ports->card, request->rule, &rule, &tap->result->detail);

    if (status != TG_OK)
        return tg_reason_of_card(status, TG_REASON_CARD_REFUSED);
    if (rule.count == 0)
        return refuse_rule(tap, "is not on the card");
    if (request->purchase > GEMCLUB_POINTS_MAX)
        return TG_REASON_LIMIT;
    work->rule_result = (uint32_t)rule.version << 8;
    for (size_t i = 0; i < rule.count; i++) {
        const struct gemclub_macro *macro = &rule.macros[i];
        uint64_t earned = gemclub_macro_points(macro, (uint32_t)request->purchase);

        /* Only then does one total show whether a torn run had its effect. */
        if (macro->action != GEMCLUB_AWARD || macro->counter != GEMCLUB_SFI_POINTS)
            return refuse_rule(tap, "does something other than award points");
        if (earned > GEMCLUB_POINTS_MAX)
            return TG_REASON_LIMIT;
        work->rule_result |= (uint32_t)(earned > 0) << i;
        *points += (int64_t)earned;
    }
    return TG_REASON_NONE;
}
