/* The calls to pcsc-lite, any of which may block for ever. Only the PC/SC adapter includes this. */
#ifndef TG_HAL_RPI_PCSC_CALLS_H
#define TG_HAL_RPI_PCSC_CALLS_H

#include <winscard.h>

#include "hal-rpi/pcsc.h"

/* All that the calls read and write. It has no pointers, so a copy can outlive its link. */
struct pcsc_state {
    bool has_context;
    bool connected;
    SCARDCONTEXT context;
    SCARDHANDLE handle;
    DWORD protocol;
    DWORD seen; /* the reader's state when last watched */
    DWORD wait_ms;
    struct tg_pcsc_reader reader;
    struct tg_pcsc_readers readers;
    struct tg_command command;
    uint8_t answer[TG_ANSWER_MAX + 2];
    DWORD answer_size;
};

/* A call that fails lets go of the handle or context that its failure has spoiled. */
typedef LONG pcsc_call(struct pcsc_state *state);

/* Fills `readers`. */
pcsc_call pcsc_list;
/* Waits up to `wait_ms` for the reader's state to differ from `seen`, and updates `reader`. */
pcsc_call pcsc_watch;
/* Takes the chip exclusively, resets it, and notes its protocol and ATR. */
pcsc_call pcsc_connect;
/* Fails unless the connected chip still has its session. Sends it nothing. */
pcsc_call pcsc_check;
/* From `command` to `answer`, which then has at least a status word. */
pcsc_call pcsc_transmit;
/* Resets the chip, so that no other program inherits its session, and lets go of everything. */
pcsc_call pcsc_hang_up;

/* Whether the code says only that there is no chip to talk to, in a reader that works. */
bool pcsc_is_chip_trouble(LONG code);

/* SCARD_E_TIMEOUT stands for the adapter's own deadline. */
enum tg_status pcsc_explain(LONG code, const char *link_name, struct tg_error *error);

#endif
