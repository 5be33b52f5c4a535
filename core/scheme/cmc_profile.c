#include "core/scheme/cmc_profile.h"

/* The second generation lies in the same files, this much further on. */
#define GENERATION_STEP 0x10

struct cmc_key_ref cmc_key_ref_of(enum cmc_key_use use, int64_t generation)
{
    static const struct cmc_key_ref first[CMC_KEY_USES] = {
        [CMC_KEY_SIGNING] = { 0x14, 0x03 }, [CMC_KEY_AUTOLOAD] = { 0x15, 0x01 },
        [CMC_KEY_DEBIT] = { 0x15, 0x02 },   [CMC_KEY_PRODUCT] = { 0x15, 0x03 },
        [CMC_KEY_CREDIT1] = { 0x16, 0x01 }, [CMC_KEY_CREDIT2] = { 0x16, 0x02 },
    };
    struct cmc_key_ref key = first[use];

    key.number = (uint8_t)(key.number + (generation - 1) * GENERATION_STEP);
    return key;
}

#define AT(member) offsetof(struct cmc_profile, member)

static const struct tg_setting items[] = {
    { "pin", TG_SETTING_TEXT, TG_SETTING_SECRET, AT(pin), CMC_PIN_MIN, CMC_PIN_MAX, NULL, NULL,
      "PIN 1 of the SAMs" },
    { "generation", TG_SETTING_NUMBER, TG_SETTING_RULE, AT(generation), 1, CMC_GENERATIONS, "1",
      NULL, "Which of the two generations of keys to use" },
    { "usage_warning", TG_SETTING_NUMBER, 0, AT(usage_warning), 0, UINT32_MAX, "10000", NULL,
      "Warn when a SAM has this many transactions left, or fewer" },
    { "usage_limit", TG_SETTING_NUMBER, 0, AT(usage_limit), 1, UINT32_MAX - 1, "10000000", NULL,
      "Transactions that a newly issued SAM makes before it blocks itself" },
    { "debit_limit", TG_SETTING_AMOUNT, 0, AT(debit_limit), 0, TG_I24_MAX, "2000", NULL,
      "The largest charge that a newly issued SAM allows" },
    { "credit_limit", TG_SETTING_AMOUNT, 0, AT(credit_limit), 0, TG_I24_MAX, "8000", NULL,
      "The largest top-up that a newly issued SAM allows" },
    { "algorithm", TG_SETTING_NUMBER, 0, AT(algorithm), 1, 2, "1", NULL,
      "How a newly issued Master SAM has card keys diversified: 1 is CBC, 2 is ECB" },
};

static const struct tg_settings settings = { items, TG_COUNT(items), sizeof(struct cmc_profile) };

const struct tg_scheme cmc_scheme = {
    .name = "cmc",
    .settings = &settings,
    .card_dictionary = &cmc_card_dictionary,
    .sam_dictionary = &cmc_sam_dictionary,
};
