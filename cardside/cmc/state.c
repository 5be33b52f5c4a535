#include "cardside/cmc/state.h"

struct cmc_card_slot *cmc_card_slot(const struct cmc_card *card, struct cmc_key_ref ref,
                                    unsigned uses)
{
    for (int generation = 1; generation <= CMC_GENERATIONS; generation++) {
        for (enum cmc_key_use use = 0; use < CMC_KEY_USES; use++) {
            struct cmc_key_ref place = cmc_key_ref_of(use, generation);

            if ((uses & CMC_CARD_USE(use)) && place.file == ref.file && place.number == ref.number)
                return &card->memory->slots[generation - 1][use];
        }
    }
    return NULL;
}

size_t cmc_card_room(const struct cmc_card *card, const struct tg_apdu *apdu)
{
    return card->chip->protocol == TG_PROTOCOL_T0 ? TG_LE_ALL : apdu->le;
}
