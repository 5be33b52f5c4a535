/* What pcsc-lite's return codes mean to a person. */
#include <inttypes.h>

#include "hal-rpi/pcsc_calls.h"

#define SEAT "check that the chip is the right way round and firmly seated"
#define REPLUG "check the reader's cable; pcscd finds a serial reader only when it starts"
#define START "start it with `sudo systemctl start pcscd.socket`; it is in the package pcscd"

static const struct meaning {
    LONG code;
    enum tg_status status;
    const char *why;
    const char *remedy;
} meanings[] = {
    { SCARD_E_NO_SMARTCARD, TG_ERR_GONE, "there is no chip in the reader",
      "insert the SAM or present the card; `tapgate doctor` shows what each reader holds" },
    { SCARD_W_REMOVED_CARD, TG_ERR_GONE, "the chip was removed", "" },
    { SCARD_W_RESET_CARD, TG_ERR_GONE, "another program reset the chip", "" },
    { SCARD_E_NOT_TRANSACTED, TG_ERR_GONE, "the chip did not answer", SEAT },
    { SCARD_W_UNRESPONSIVE_CARD, TG_ERR_GONE, "the chip does not answer a reset", SEAT },
    { SCARD_W_UNPOWERED_CARD, TG_ERR_GONE, "the chip does not power up", SEAT },
    { SCARD_E_PROTO_MISMATCH, TG_ERR_GONE, "the chip agrees to neither T=0 nor T=1", SEAT },
    { SCARD_E_INSUFFICIENT_BUFFER, TG_ERR_ANSWER, "the answer is too long for a short APDU", "" },
    { SCARD_E_SHARING_VIOLATION, TG_ERR_BUSY, "another program is using the chip",
      "stop it; the usual ones are another tapgate, GnuPG's scdaemon, and a browser or desktop "
      "service that has loaded OpenSC" },
    { SCARD_E_TIMEOUT, TG_ERR_DEVICE, "the reader or pcscd did not answer in time",
      "check the reader's cable, then run `sudo systemctl restart pcscd`" },
    { SCARD_E_UNKNOWN_READER, TG_ERR_DEVICE, "the reader is gone", REPLUG },
    { SCARD_E_READER_UNAVAILABLE, TG_ERR_DEVICE, "the reader is gone", REPLUG },
    { SCARD_E_NO_SERVICE, TG_ERR_DEVICE, "pcscd is not running, or was restarted", START },
    { SCARD_F_COMM_ERROR, TG_ERR_DEVICE, "the connection to pcscd broke", START },
    { SCARD_E_SERVICE_STOPPED, TG_ERR_DEVICE, "pcscd and libpcsclite are of different versions",
      "after an upgrade, run `sudo systemctl restart pcscd`" },
    { SCARD_W_SECURITY_VIOLATION, TG_ERR_DEVICE, "polkit does not let this user use pcscd",
      "add a rule in /etc/polkit-1/rules.d that grants it org.debian.pcsc-lite.access_pcsc and "
      "org.debian.pcsc-lite.access_card" },
};

static const struct meaning *meaning_of(LONG code)
{
    for (size_t i = 0; i < TG_COUNT(meanings); i++)
        if (meanings[i].code == code)
            return &meanings[i];
    return NULL;
}

bool pcsc_is_chip_trouble(LONG code)
{
    const struct meaning *meaning = meaning_of(code);

    return meaning && meaning->status == TG_ERR_GONE;
}

enum tg_status pcsc_explain(LONG code, const char *link_name, struct tg_error *error)
{
    const struct meaning *meaning = meaning_of(code);

    if (code == SCARD_S_SUCCESS)
        return TG_OK;
    tg_fail(error, meaning ? meaning->status : TG_ERR_DEVICE, "%s: %s (PC/SC %08" PRIX32 ")",
            link_name, meaning ? meaning->why : pcsc_stringify_error(code), (uint32_t)code);
    return tg_error_advise(error, "%s", meaning ? meaning->remedy : "see `journalctl -u pcscd`");
}
