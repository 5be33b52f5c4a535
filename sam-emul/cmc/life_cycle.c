/* The SAM's type, state, usage counter and terminal binding. */
#include "sam-emul/cmc/internal.h"

static uint16_t set_type(struct cmc_sam *sam, uint8_t type)
{
    if (sam->memory->type != 0)
        return TG_SW_CONDITIONS;
    if (type < CMC_SAM_MASTER || type > CMC_SAM_COMBO)
        return TG_SW_WRONG_DATA;
    sam->memory->type = type;
    return TG_SW_OK;
}

static uint16_t set_state(struct cmc_sam *sam, uint8_t state)
{
    if (!(sam->work->flags & (CMC_HAS_MASTER_KEY | CMC_HAS_CHANNEL)))
        return TG_SW_CONDITIONS;
    if (state < CMC_STATE_MANUFACTURED || state > CMC_STATE_BLOCKED)
        return TG_SW_WRONG_DATA;
    /* Setting the type takes no key, so no SAM may go into use with that still open. */
    if (state < sam->memory->state || (state == CMC_STATE_USAGE && sam->memory->type == 0))
        return TG_SW_CONDITIONS;
    sam->memory->state = state;
    return TG_SW_OK;
}

uint16_t cmc_sam_set_type_or_state(struct cmc_sam *sam, const struct tg_apdu *apdu,
                                   struct tg_writer *out)
{
    struct tg_reader in = tg_reader_of(apdu->data);
    uint8_t value = tg_get_u8(&in);

    (void)out;
    return apdu->p1 == CMC_P1_TYPE ? set_type(sam, value) : set_state(sam, value);
}

uint16_t cmc_sam_set_counter_or_trp(struct cmc_sam *sam, const struct tg_apdu *apdu,
                                    struct tg_writer *out)
{
    bool in_perso = sam->memory->state == CMC_STATE_PERSO;
    bool counter = apdu->p1 == CMC_P1_COUNTER;
    uint8_t(*field)[4] = counter ? &sam->memory->uses_left : &sam->memory->trp;
    struct tg_reader in = tg_reader_of(apdu->data);
    uint32_t value = tg_get_u32(&in);

    (void)out;
    if (!(cmc_sam_flags(sam) & (in_perso ? CMC_HAS_CHANNEL : CMC_HAS_PIN2)))
        return TG_SW_CONDITIONS;
    if ((counter && !in_perso) || TG_LOAD(*field) != CMC_UNSET)
        return TG_SW_CONDITIONS;
    if (value == CMC_UNSET)
        return TG_SW_WRONG_DATA;
    TG_STORE(*field, value);
    return TG_SW_OK;
}

uint16_t cmc_sam_get_card_info(struct cmc_sam *sam, const struct tg_apdu *apdu,
                               struct tg_writer *out)
{
    struct cmc_diversification record;
    struct cmc_sam_info info = {
        .type = sam->memory->type,
        .uses_left = TG_LOAD(sam->memory->uses_left),
        .detailed = sam->work->flags & CMC_HAS_PIN2,
        .trp = TG_LOAD(sam->memory->trp),
    };

    (void)apdu;
    if (sam->memory->state == CMC_STATE_BLOCKED)
        return TG_SW_BLOCKED;
    for (size_t i = 0; i < CMC_DIVERSIFICATIONS_MAX && cmc_sam_diversification_at(sam, i, &record);
         i++) {
        info.diversifications[i].id = record.id;
        info.diversifications[i].algorithm = record.algorithm;
        info.diversification_count++;
    }
    cmc_put_sam_info(out, &info);
    return TG_SW_OK;
}
