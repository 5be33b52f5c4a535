#include "terminal/scheme/gemclub_rule.h"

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

enum tg_status gemclub_rule_read(struct tg_link *card, uint8_t sfi, struct gemclub_rule *rule,
                                 struct tg_error *error)
{
    struct tg_answer value;

    *rule = (struct gemclub_rule){ 0 };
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
