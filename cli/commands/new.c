/* new: the image of a factory-blank chip. */
#include <string.h>

#include "chipos/image.h"
#include "cli/commands/commands.h"
#include "cli/options.h"
#include "cli/output.h"
#include "cli/site/list.h"

static struct tg_list list_kinds(void)
{
    struct tg_list names = { 0 };

    for (size_t i = 0; tg_catalogue_kind_at(i); i++)
        tg_list_add(&names, "%s", tg_catalogue_kind_at(i)->name);
    return names;
}

static void show_kinds(void)
{
    cli_say("KIND is one of:");
    for (size_t i = 0; tg_catalogue_kind_at(i); i++)
        cli_say("  %s", tg_catalogue_kind_at(i)->name);
}

static enum tg_status run(struct cli_call *call, struct tg_error *error)
{
    const struct tg_chip_kind *kind = tg_catalogue_kind(call->arguments[0]);
    bool t0 = cli_option(call, "--t0") != NULL;
    struct tg_address address;

    if (!kind) {
        struct tg_list names = list_kinds();

        tg_fail(error, TG_ERR_INPUT, "there is no kind of chip \"%s\"", call->arguments[0]);
        return tg_error_advise(error, "the kinds are: %s", names.text);
    }
    t0 = t0 || tg_chip_protocol(kind, TG_PROTOCOL_T1) == TG_PROTOCOL_T0;
    if (tg_address_parse(call->arguments[1], "", &address, error) != TG_OK)
        return error->status;
    if (!tg_address_is_image(&address))
        return cli_misuse(call, error, "%s is not the name of an image file", call->arguments[1]);
    if (tg_image_create(address.target, kind, t0 ? TG_PROTOCOL_T0 : TG_PROTOCOL_T1,
                        tg_random_system(), error) != TG_OK)
        return error->status;
    if (call->json)
        return cli_json_print(json_pack("{sssoss}", "kind", kind->name, "file",
                                        cli_json_text(address.target), "protocol",
                                        t0 ? "T=0" : "T=1"),
                              error);
    cli_say("Made %s, a blank %s that speaks T=%d.", address.target, kind->name, t0 ? 0 : 1);
    return TG_OK;
}

static const struct cli_option options[] = {
    { "--t0", NULL, "Speak strict T=0, with 61xx and 6Cxx, and not T=1", false },
    { 0 },
};

const struct cli_command cli_new = {
    .name = "new",
    .usage = "KIND FILE [--t0]",
    .min_arguments = 2,
    .max_arguments = 2,
    .options = options,
    .lacks = { "--card" },
    .summary = "Make a factory-blank virtual chip",
    .details = "FILE must not exist.\n",
    .more_help = show_kinds,
    .examples = "tapgate new cmc-sam spare.sam\n"
                "tapgate new cmc-card card.emu --t0\n",
    .run = run,
};
