/* log export: the journal as a file for other programs. */
#include <stdlib.h>
#include <unistd.h>

#include "cli/commands/commands.h"
#include "cli/commands/log_filter.h"
#include "cli/new_file.h"
#include "cli/options.h"
#include "cli/pcap.h"
#include "cli/transaction.h"
#include "txnlog/export.h"

struct job {
    const struct format *format;
    struct tg_journal *journal;
    struct tg_filter filter;
    const char *path; /* NULL for standard output */
    FILE *out;
    struct tg_export_line line;
};

static enum tg_status check_output(const struct job *job, struct tg_error *error)
{
    return job->path ? cli_file_check(job->path, job->out, error) : cli_output_check(error);
}

static enum tg_status write_csv(void *context, const struct tg_entry *entry, struct tg_error *error)
{
    struct job *job = context;

    tg_export_csv(&job->line, entry);
    cli_say_to(job->out, "%s", job->line.text);
    return check_output(job, error);
}

static enum tg_status write_json(void *context, const struct tg_entry *entry,
                                 struct tg_error *error)
{
    const struct job *job = context;
    json_t *object = cli_transaction_json_in_full(entry);
    char *text = object ? json_dumps(object, JSON_COMPACT) : NULL;

    json_decref(object);
    if (!text)
        return tg_fail_memory(error);
    cli_say_to(job->out, "%s", text);
    free(text);
    return check_output(job, error);
}

static enum tg_status write_tides(void *context, const struct tg_entry *entry,
                                  struct tg_error *error)
{
    struct job *job = context;

    for (size_t i = 0; tg_export_tides(&job->line, entry, i); i++)
        cli_say_to(job->out, "%s", job->line.text);
    return check_output(job, error);
}

static enum tg_status write_packets(void *context, const struct tg_entry *entry,
                                    struct tg_span trace, struct tg_error *error)
{
    const struct job *job = context;

    if (cli_pcap_add(job->out, entry, trace, error) != TG_OK)
        return error->status;
    return check_output(job, error);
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

static enum tg_status choose_format(const struct cli_call *call, struct job *job,
                                    struct tg_error *error)
{
    const char *name = cli_option(call, "--format");
    const char *names[TG_COUNT(formats)];
    size_t index = 0;

    if (!name)
        name = call->json ? "jsonl" : "csv";
    for (size_t i = 0; i < TG_COUNT(formats); i++)
        names[i] = formats[i].name;
    if (cli_choice_parse("--format", name, names, TG_COUNT(names), &index, error) != TG_OK)
        return error->status;
    job->format = &formats[index];
    if (call->json && job->format->write != write_json)
        return cli_misuse(call, error, "--json and --format %s ask for different things", name);
    if (job->format->approved_only && (job->filter.outcomes & ~(1U << TG_APPROVED)))
        return cli_misuse(call, error, "%s holds approved transactions only", name);
    if (!job->format->write && !job->path && isatty(STDOUT_FILENO))
        return cli_misuse(call, error,
                          "%s is binary and would garble a terminal: give --out FILE, or a pipe",
                          name);
    return TG_OK;
}

static enum tg_status write_all(void *context, FILE *out, struct tg_error *error)
{
    struct job *job = context;

    job->out = out;
    if (!job->format->write) {
        cli_pcap_begin(out);
        return tg_journal_list_traced(job->journal, &job->filter, write_packets, job, error);
    }
    if (job->format->header)
        cli_say_to(out, "%s", job->format->header);
    return tg_journal_list(job->journal, &job->filter, job->format->write, job, error);
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    struct job job = {
        .path = cli_option(call, "--out"),
        .line.marks_numbers = cli_option(call, "--spreadsheet") != NULL,
    };

    if (cli_filter_read(call, &job.filter, error) != TG_OK ||
        choose_format(call, &job, error) != TG_OK ||
        tg_site_journal(call->site, &job.journal, error) != TG_OK ||
        (job.path ? cli_file_fill(job.path, write_all, &job, error)
                  : write_all(&job, stdout, error)) != TG_OK)
        return error->status;
    if (job.line.at_risk)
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
               "pcap holds the exchanges with card and SAMs, for Wireshark.\n",
    .examples = "tapgate log export --format csv\n"
                "tapgate log export --format tides --from 2026-01-01 --out fares.csv\n"
                "tapgate log export 7 --format pcap --out tap.pcapng\n",
    .needs = CLI_NEEDS_SITE,
    .run = run,
};
