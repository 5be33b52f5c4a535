/* log export: the journal as a file for other programs. */
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/commands/log_filter.h"
#include "cli/new_file.h"
#include "cli/options.h"
#include "cli/pcap.h"
#include "cli/site/list.h"
#include "cli/transaction.h"
#include "txnlog/export.h"

struct export
{
    const struct format *format;
    struct tg_journal *journal;
    struct tg_filter filter;
    const char *path; /* NULL for standard output */
    FILE *out;
    struct tg_export_line line;
};

static enum tg_status check_output(const struct export *export, struct tg_error *error)
{
    return export->path ? cli_file_check(export->path, export->out, error)
                        : cli_output_check(error);
}

static enum tg_status write_csv(void *context, const struct tg_entry *entry, struct tg_error *error)
{
    struct export *export = context;

    tg_export_csv(&export->line, entry);
    cli_say_to(export->out, "%s", export->line.text);
    return check_output(export, error);
}

static enum tg_status write_json(void *context, const struct tg_entry *entry,
                                 struct tg_error *error)
{
    const struct export *export = context;
    struct tg_span receipt = tg_span_of(entry->receipt, entry->receipt_size);
    json_t *object = cli_transaction_json(entry);

    cli_json_set(&object, "terminal", json_integer(entry->terminal));
    cli_json_set(&object, "stop", cli_json_text(entry->stop));
    cli_json_set(&object, "route", cli_json_text(entry->route));
    cli_json_set(&object, "receipt", receipt.size > 0 ? cli_json_hex(receipt) : json_null());
    char *text = object ? json_dumps(object, JSON_COMPACT) : NULL;

    json_decref(object);
    if (!text)
        return tg_fail_memory(error);
    cli_say_to(export->out, "%s", text);
    free(text);
    return check_output(export, error);
}

static enum tg_status write_tides(void *context, const struct tg_entry *entry,
                                  struct tg_error *error)
{
    struct export *export = context;

    for (size_t i = 0; tg_export_tides(&export->line, entry, i); i++)
        cli_say_to(export->out, "%s", export->line.text);
    return check_output(export, error);
}

static enum tg_status write_packets(void *context, const struct tg_entry *entry,
                                    struct tg_span trace, struct tg_error *error)
{
    const struct export *export = context;

    if (cli_pcap_add(export->out, entry, trace, error) != TG_OK)
        return error->status;
    return check_output(export, error);
}

static const struct format {
    const char *name;
    const char *header;      /* may be NULL */
    tg_entry_visitor *write; /* of lines of text; NULL for a capture */
    bool approved_only;
} formats[] = {
    { "csv", tg_export_csv_header, write_csv, false },
    { "jsonl", NULL, write_json, false },
    { "tides", tg_export_tides_header, write_tides, true },
    { "pcap", NULL, NULL, false },
};

static enum tg_status choose_format(const struct cli_call *call, struct export *export,
                                    struct tg_error *error)
{
    const char *name = cli_option(call, "--format");
    struct tg_list names = { 0 };

    if (!name)
        name = call->json ? "jsonl" : "csv";
    for (size_t i = 0; i < TG_COUNT(formats); i++) {
        tg_list_add(&names, "%s", formats[i].name);
        if (strcmp(name, formats[i].name) == 0)
            export->format = &formats[i];
    }
    if (!export->format)
        return cli_misuse(call, error, "there is no format \"%s\"; there are %s", name, names.text);
    if (call->json && export->format->write != write_json)
        return cli_misuse(call, error, "--json and --format %s ask for different things", name);
    if (export->format->approved_only && (export->filter.outcomes & ~(1U << TG_APPROVED)))
        return cli_misuse(call, error, "%s holds approved transactions only", name);
    if (!export->format->write && !export->path && isatty(STDOUT_FILENO))
        return cli_misuse(call, error,
                          "%s is binary and would garble a terminal: give --out FILE, or a pipe",
                          name);
    return TG_OK;
}

static enum tg_status write_all(void *context, FILE *out, struct tg_error *error)
{
    struct export *export = context;

    export->out = out;
    if (!export->format->write) {
        cli_pcap_begin(out);
        return tg_journal_list_traced(export->journal, &export->filter, write_packets, export,
                                      error);
    }
    if (export->format->header)
        cli_say_to(out, "%s", export->format->header);
    return tg_journal_list(export->journal, &export->filter, export->format->write, export, error);
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    struct export export = {
        .path = cli_option(call, "--out"),
        .line.marks_numbers = cli_option(call, "--spreadsheet") != NULL,
    };

    if (cli_filter_read(call, &export.filter, error) != TG_OK ||
        choose_format(call, &export, error) != TG_OK ||
        tg_site_journal(call->site, &export.journal, error) != TG_OK ||
        (export.path ? cli_file_fill(export.path, write_all, &export, error)
                     : write_all(&export, stdout, error)) != TG_OK)
        return error->status;
    if (export.line.at_risk)
        cli_aside("tapgate: note: a spreadsheet rounds long card numbers unless they are imported "
                  "as text; --spreadsheet marks them so");
    return TG_OK;
}

static const struct cli_option options[] = {
    { "--format", "FORMAT", "csv, jsonl, tides or pcap; default csv", false },
    { "--out", "FILE", "A new file, in place of standard output", false },
    { "--spreadsheet", NULL, "Put an apostrophe before card numbers", false },
    CLI_FILTER_OPTIONS,
    { 0 },
};

const struct cli_command cli_log_export = {
    .name = "log export",
    .usage = CLI_FILTER_USAGE,
    .max_arguments = 1,
    .options = options,
    .summary = "Write the journal as CSV, JSON Lines, TIDES or a capture",
    .details = "In csv and tides, text that a spreadsheet would run gets an apostrophe in front.\n"
               "pcap holds the exchanges with card and SAMs, for Wireshark.\n"
               "Here --card takes a card's number, not a link.\n",
    .examples = "tapgate log export --format csv\n"
                "tapgate log export --format tides --from 2026-01-01 --out fares.csv\n"
                "tapgate log export 7 --format pcap --out tap.pcapng\n",
    .needs = CLI_NEEDS_SITE,
    .run = run,
};
