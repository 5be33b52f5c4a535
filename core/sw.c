#include "core/sw.h"

#include <stdio.h>

#include "core/bytes.h"

static const struct {
    uint16_t sw;
    const char *name;
} names[] = {
    { TG_SW_OK, "success" },
    { TG_SW_END_OF_FILE, "end of file" },
    { TG_SW_DEACTIVATED, "selected, but locked or deactivated" },
    { TG_SW_NOT_AUTHENTIC, "authentication failed" },
    { TG_SW_MEMORY_FAILURE, "memory failure" },
    { TG_SW_WRONG_LENGTH, "wrong length" },
    { TG_SW_NO_CHANNEL, "logical channel not supported" },
    { TG_SW_NO_SECURE_MESSAGING, "secure messaging not supported" },
    { TG_SW_WRONG_FILE_TYPE, "wrong kind of file or key" },
    { TG_SW_SECURITY, "security status not satisfied" },
    { TG_SW_BLOCKED, "PIN or key blocked" },
    { TG_SW_DATA_UNUSABLE, "reference data not usable" },
    { TG_SW_CONDITIONS, "conditions of use not satisfied" },
    { TG_SW_NO_CURRENT_EF, "no file selected" },
    { TG_SW_MAC_MISSING, "secure messaging missing" },
    { TG_SW_MAC_WRONG, "secure messaging wrong" },
    { TG_SW_WRONG_DATA, "wrong data" },
    { TG_SW_UNSUPPORTED, "function not supported" },
    { TG_SW_NO_FILE, "file not found" },
    { TG_SW_NO_RECORD, "record not found" },
    { TG_SW_NO_SPACE, "not enough space" },
    { TG_SW_WRONG_P1P2, "wrong P1 or P2" },
    { TG_SW_NO_REFERENCE, "referenced data not found" },
    { TG_SW_FILE_EXISTS, "file already exists" },
    { TG_SW_NAME_EXISTS, "name already in use" },
    { TG_SW_WRONG_OFFSET, "wrong parameters" },
    { TG_SW_WRONG_INS, "instruction not supported" },
    { TG_SW_WRONG_CLA, "class not supported" },
    { TG_SW_NO_DIAGNOSIS, "no precise diagnosis" },
    { 0x6999, "the applet cannot be selected or run" }, /* Java Card's */
    /* Not in ISO 7816-4, but the same on every chip of the PBOC family, TimeCOS included. */
    { 0x6901, "command out of turn" },
    { 0x9302, "wrong MAC" },
    { 0x9303, "application locked for good" },
    { 0x9401, "not enough money" },
    { 0x9402, "transaction counter full" },
    { 0x9403, "key not found" },
    { 0x9406, "no proof of that transaction" },
};

static const char *name_of(uint16_t sw)
{
    for (size_t i = 0; i < TG_COUNT(names); i++)
        if (names[i].sw == sw)
            return names[i].name;
    return "unknown status";
}

bool tg_sw_counts_tries(uint16_t sw)
{
    return (sw & 0xFFF0) == TG_SW_TRIES_LEFT;
}

char *tg_sw_describe(uint16_t sw, char text[TG_SW_TEXT_SIZE])
{
    unsigned length = (sw & 0xFFU) ? (sw & 0xFFU) : 256;
    unsigned tries = sw & 0x0FU;

    if ((sw & 0xFF00) == TG_SW_MORE_DATA)
        snprintf(text, TG_SW_TEXT_SIZE, "%04X, %u bytes to fetch", sw, length);
    else if ((sw & 0xFF00) == TG_SW_WRONG_LE)
        snprintf(text, TG_SW_TEXT_SIZE, "%04X, ask again for %u bytes", sw, length);
    else if (tg_sw_counts_tries(sw))
        snprintf(text, TG_SW_TEXT_SIZE, "%04X, %u %s left", sw, tries,
                 tries == 1 ? "try" : "tries");
    else
        snprintf(text, TG_SW_TEXT_SIZE, "%04X, %s", sw, name_of(sw));
    return text;
}
