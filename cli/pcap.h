/* Exchanges as a pcapng capture for Wireshark's ISO 7816 dissector; see docs/display.md. */
#ifndef TG_CLI_PCAP_H
#define TG_CLI_PCAP_H

#include <stdio.h>

#include "txnlog/entry.h"

/* The caller checks `out` for errors of writing. */
void cli_pcap_begin(FILE *out);
/* Fails only if the trace is damaged. */
enum tg_status cli_pcap_add(FILE *out, const struct tg_entry *entry, struct tg_span trace,
                            struct tg_error *error);

#endif
