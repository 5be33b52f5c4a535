#include "hal-rpi/pcsc_calls.h"

#include <stdio.h>
#include <string.h>

#define EITHER_PROTOCOL (SCARD_PROTOCOL_T0 | SCARD_PROTOCOL_T1)

static void disconnect(struct pcsc_state *state, DWORD disposition)
{
    if (state->connected)
        SCardDisconnect(state->handle, disposition);
    state->connected = false;
}

LONG pcsc_hang_up(struct pcsc_state *state)
{
    disconnect(state, SCARD_RESET_CARD);
    if (state->has_context)
        SCardReleaseContext(state->context);
    state->has_context = false;
    return SCARD_S_SUCCESS;
}

/* A context that has lost its pcscd still tests as valid, so any doubt about one ends it. */
static LONG settle(struct pcsc_state *state, LONG code)
{
    if (code == SCARD_W_REMOVED_CARD || code == SCARD_W_RESET_CARD)
        disconnect(state, SCARD_LEAVE_CARD); /* the session there now is someone else's */
    else if (pcsc_is_chip_trouble(code) || code == SCARD_E_SHARING_VIOLATION)
        disconnect(state, SCARD_RESET_CARD);
    else if (code != SCARD_S_SUCCESS)
        pcsc_hang_up(state);
    return code;
}

static LONG establish(struct pcsc_state *state)
{
    if (state->has_context)
        return SCARD_S_SUCCESS;
    LONG code = SCardEstablishContext(SCARD_SCOPE_SYSTEM, NULL, NULL, &state->context);

    state->has_context = code == SCARD_S_SUCCESS;
    return code;
}

static enum tg_pcsc_slot slot_of(DWORD flags)
{
    if (flags & (SCARD_STATE_UNAVAILABLE | SCARD_STATE_UNKNOWN))
        return TG_PCSC_FAULTY;
    if (!(flags & SCARD_STATE_PRESENT))
        return TG_PCSC_EMPTY;
    return flags & SCARD_STATE_MUTE ? TG_PCSC_MUTE : TG_PCSC_CHIP;
}

static LONG watch(SCARDCONTEXT context, DWORD wait_ms, DWORD *seen, struct tg_pcsc_reader *reader)
{
    SCARD_READERSTATE now = { .szReader = reader->name, .dwCurrentState = *seen };
    struct tg_writer atr = TG_WRITER(reader->atr);
    LONG code = SCardGetStatusChange(context, wait_ms, &now, 1);

    if (code != SCARD_S_SUCCESS)
        return code == SCARD_E_TIMEOUT ? SCARD_S_SUCCESS : code;
    *seen = now.dwEventState & ~(DWORD)SCARD_STATE_CHANGED;
    reader->slot = slot_of(*seen);
    reader->in_use = *seen & (SCARD_STATE_INUSE | SCARD_STATE_EXCLUSIVE);
    if (reader->slot == TG_PCSC_CHIP)
        tg_put_bytes(&atr, now.rgbAtr, now.cbAtr);
    reader->atr_size = atr.size;
    return SCARD_S_SUCCESS;
}

LONG pcsc_watch(struct pcsc_state *state)
{
    LONG code = establish(state);

    if (code == SCARD_S_SUCCESS)
        code = watch(state->context, state->wait_ms, &state->seen, &state->reader);
    if (code == SCARD_S_SUCCESS && state->reader.slot == TG_PCSC_FAULTY)
        code = SCARD_E_READER_UNAVAILABLE;
    return settle(state, code);
}

LONG pcsc_list(struct pcsc_state *state)
{
    struct tg_pcsc_readers *readers = &state->readers;
    char names[TG_PCSC_READERS_MAX * TG_PCSC_NAME_SIZE + 1] = "";
    DWORD size = sizeof names;
    LONG code = establish(state);

    readers->count = 0;
    if (code == SCARD_S_SUCCESS)
        code = SCardListReaders(state->context, NULL, names, &size);
    if (code == SCARD_E_NO_READERS_AVAILABLE)
        return SCARD_S_SUCCESS;
    for (const char *name = names;
         code == SCARD_S_SUCCESS && *name && readers->count < TG_PCSC_READERS_MAX;
         name += strlen(name) + 1) {
        struct tg_pcsc_reader *reader = &readers->items[readers->count++];
        DWORD seen = SCARD_STATE_UNAWARE;

        *reader = (struct tg_pcsc_reader){ .slot = TG_PCSC_FAULTY };
        snprintf(reader->name, sizeof reader->name, "%.*s", TG_PCSC_NAME_SIZE - 1, name);
        code = watch(state->context, 0, &seen, reader);
    }
    return settle(state, code);
}

LONG pcsc_check(struct pcsc_state *state)
{
    DWORD size = sizeof state->reader.atr;
    LONG code = SCardStatus(state->handle, NULL, NULL, NULL, NULL, state->reader.atr, &size);

    state->reader.atr_size = code == SCARD_S_SUCCESS ? size : 0;
    return settle(state, code);
}

LONG pcsc_connect(struct pcsc_state *state)
{
    LONG code = establish(state);

    if (code == SCARD_S_SUCCESS && !state->connected) {
        code = SCardConnect(state->context, state->reader.name, SCARD_SHARE_EXCLUSIVE,
                            EITHER_PROTOCOL, &state->handle, &state->protocol);
        state->connected = code == SCARD_S_SUCCESS;
    }
    /* Connecting alone keeps whatever the last program selected and verified. */
    if (code == SCARD_S_SUCCESS)
        code = SCardReconnect(state->handle, SCARD_SHARE_EXCLUSIVE, EITHER_PROTOCOL,
                              SCARD_RESET_CARD, &state->protocol);
    return code == SCARD_S_SUCCESS ? pcsc_check(state) : settle(state, code);
}

LONG pcsc_transmit(struct pcsc_state *state)
{
    const SCARD_IO_REQUEST *pci =
        state->protocol == SCARD_PROTOCOL_T0 ? SCARD_PCI_T0 : SCARD_PCI_T1;

    state->answer_size = sizeof state->answer;
    LONG code = SCardTransmit(state->handle, pci, state->command.bytes, (DWORD)state->command.size,
                              NULL, state->answer, &state->answer_size);

    /* Some drivers call it a success when the chip leaves in mid-command. */
    if (code == SCARD_S_SUCCESS && state->answer_size < 2)
        code = SCARD_E_NOT_TRANSACTED;
    return settle(state, code);
}
