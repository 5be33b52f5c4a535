/*
 * pcsc-lite cannot time a call out or cancel it. So a thread makes the calls, on its own copy of
 * the state, and one that is late is left behind to hang up by itself.
 */
#ifndef TG_HAL_RPI_PCSC_WORKER_H
#define TG_HAL_RPI_PCSC_WORKER_H

#include "hal-rpi/pcsc_calls.h"

/* Starts zeroed. */
struct pcsc_client {
    struct pcsc_worker *worker; /* NULL until needed */
    struct pcsc_state state;
};

/* SCARD_E_TIMEOUT after `deadline_ms`, and then the client has neither handle nor context. */
LONG pcsc_client_call(struct pcsc_client *client, pcsc_call *call, int64_t deadline_ms);

/* Hangs up, and waits no longer than `deadline_ms` for that. */
void pcsc_client_end(struct pcsc_client *client, int64_t deadline_ms);

#endif
