#include "cardside/cipurse/card.h"

#include "chipos/cipurse/os.h"

enum {
    FILES_SIZE = 4096,
};

struct session {
    struct cipurse_session os;
    uint8_t draft[FILES_SIZE];
};

static const struct cipurse_product product = {
    .name = { 'T', 'G', 'C' },
    .files_size = FILES_SIZE,
};

static void manufacture(struct tg_chip_context *chip)
{
    struct cipurse_os os = cipurse_os_of(&product, chip);

    cipurse_os_manufacture(&os);
}

static void garbled(struct tg_chip_context *chip)
{
    cipurse_os_garbled(&product, chip);
}

static uint16_t process(struct tg_chip_context *chip, const struct tg_apdu *apdu,
                        struct tg_writer *out)
{
    return cipurse_os_process(&product, chip, apdu, out);
}

/* As a card of profile T starts them. */
static const uint8_t historical_bytes[] = { 0x77, 'C', '2', 'T' };

const struct tg_chip_kind cipurse_card_kind = {
    .name = "cipurse-card",
    .dictionary = &cipurse_card_dictionary,
    .historical_bytes = { historical_bytes, sizeof historical_bytes },
    .layout = 1,
    .memory_size = FILES_SIZE,
    .session_size = sizeof(struct session),
    .manufacture = manufacture,
    .process = process,
    .garbled = garbled,
};
