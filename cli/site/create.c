#include "cli/site/create.h"

#include <dirent.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "chipos/image.h"
#include "cli/site/draft.h"
#include "issuer/keyfile.h"

/* The SAMs, and the folder, the two .ini files, the refusals and the journal. */
#define MADE_MAX (TG_SCHEMES_MAX * TG_ROLES + 5)

struct making {
    struct tg_config draft;
    const struct tg_issuer *issuers[TG_SCHEMES_MAX];
    struct tg_keyfile *keyfile;
    struct tg_site *site;
    bool seeded;
    uint64_t state;
    struct tg_random random;
    char config_path[PATH_MAX];
    char made[MADE_MAX][PATH_MAX]; /* in the order of their making */
    size_t made_count;
};

/* Notes `path` for removal if `status` says that it was made, and passes `status` on. */
static enum tg_status made(struct making *making, const char *path, enum tg_status status)
{
    if (status == TG_OK)
        snprintf(making->made[making->made_count++], PATH_MAX, "%s", path);
    return status;
}

static const struct tg_system *system_at(const struct making *making, size_t index)
{
    return tg_catalogue_find(making->draft.rules.schemes[index].driver->scheme->name);
}

static enum tg_status gather_keys(struct making *making, const char *path, struct tg_error *error)
{
    size_t count = tg_catalogue_issuers(making->issuers);
    enum tg_status status = tg_keyfile_new(making->issuers, count, &making->keyfile, error);

    if (status == TG_OK && path)
        status = tg_keyfile_read(making->keyfile, path, error);
    for (size_t i = 0; status == TG_OK && i < making->draft.rules.scheme_count; i++)
        tg_keyfile_complete(making->keyfile, system_at(making, i)->issuer, making->random);
    return status;
}

static bool is_empty_folder(const char *path)
{
    DIR *folder = opendir(path);
    const struct dirent *entry = NULL;
    bool empty = folder != NULL;

    while (empty && (entry = readdir(folder)))
        empty = strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0;
    if (folder)
        closedir(folder);
    return empty;
}

static enum tg_status make_folder(struct making *making, const char *path, struct tg_error *error)
{
    if (snprintf(making->config_path, PATH_MAX, "%s/" TG_CONFIG_NAME, path) >= PATH_MAX)
        return tg_fail(error, TG_ERR_INPUT, "the folder's name is too long");
    if (mkdir(path, S_IRWXU | S_IRWXG | S_IRWXO) == 0)
        return made(making, path, TG_OK);
    if (errno != EEXIST)
        return tg_fail_errno(error,
                             errno == ENOENT || errno == ENOTDIR ? TG_ERR_INPUT : TG_ERR_STORAGE,
                             "cannot make the folder \"%s\"", path);
    if (is_empty_folder(path))
        return TG_OK;
    tg_fail(error, TG_ERR_INPUT, "%s already exists, and is not an empty folder", path);
    return tg_error_advise(error, "nothing is ever overwritten; choose another name");
}

static enum tg_status write_files(struct making *making, struct tg_error *error)
{
    const char *config = making->config_path;
    char keys[PATH_MAX];
    enum tg_status status = tg_path_beside(config, TG_KEYS_NAME, keys, error);

    if (status == TG_OK)
        status = made(making, keys, tg_keyfile_write(making->keyfile, keys, error));
    if (status == TG_OK)
        status = made(making, config, tg_draft_write(&making->draft, config, error));
    return status;
}

static enum tg_status make_sam(struct making *making, const struct tg_system *system,
                               enum tg_role role, struct tg_error *error)
{
    struct tg_issuing issuing;
    struct tg_address address;
    struct tg_link *sam = NULL;
    const struct tg_scheme *scheme = system->driver->scheme;
    enum tg_status status = tg_site_sam_address(making->site, scheme, role, &address, error);

    if (status == TG_OK && making->seeded && !tg_address_is_image(&address))
        return tg_fail(error, TG_ERR_INPUT, "a simulation's keys go only into virtual SAMs");
    if (status == TG_OK && tg_address_is_image(&address))
        status = made(making, address.target,
                      tg_image_create(address.target, system->sam_kind, TG_PROTOCOL_T1,
                                      making->random, error));
    if (status == TG_OK)
        status = tg_site_issuing(making->site, system, &issuing, error);
    if (status == TG_OK)
        status = tg_site_sam(making->site, scheme, role, &sam, error);
    if (status == TG_OK)
        status = system->issuer->issue_sam(&issuing, sam, tg_role_name(role), error);
    return status;
}

static enum tg_status make_sams(struct making *making, const struct tg_system *system,
                                struct tg_error *error)
{
    const struct tg_issuer *issuer = system->issuer;
    enum tg_status status = TG_OK;

    for (size_t i = 0; status == TG_OK && i < issuer->role_count; i++)
        if (tg_config_sam(&making->draft, issuer->scheme->name, issuer->roles[i])[0])
            status = make_sam(making, system, issuer->roles[i], error);
    return status;
}

static enum tg_status make_journal(struct making *making, struct tg_error *error)
{
    struct tg_journal *journal = NULL;
    char path[PATH_MAX];
    enum tg_status status =
        tg_path_beside(making->config_path, making->draft.rules.terminal.journal, path, error);

    if (status != TG_OK)
        return status;
    if (tg_path_exists(path))
        return tg_fail(error, TG_ERR_INPUT, "%s already exists, so it cannot be the new journal",
                       path);
    made(making, path, TG_OK);
    status = tg_journal_open(path, TG_JOURNAL_WRITE, &journal, error);
    tg_journal_close(journal);
    return status;
}

static enum tg_status make_site(struct making *making, const struct tg_site_plan *plan,
                                struct tg_error *error)
{
    struct tg_site_source source = { making->config_path, { NULL, 0 }, plan->at, plan->wrap };
    enum tg_status status = tg_draft_make(&making->draft, plan->schemes, plan->scheme_count,
                                          plan->overrides, making->random, error);

    if (status == TG_OK)
        status = gather_keys(making, plan->keys, error);
    if (status == TG_OK)
        status = make_folder(making, plan->folder, error);
    if (status == TG_OK)
        status = write_files(making, error);
    /* Issuing from the files just written proves that they hold what the SAMs are given. */
    if (status == TG_OK)
        status = tg_site_open(&source, &making->site, error);
    if (status == TG_OK && !tg_path_exists(tg_site_refusals(making->site)->path))
        made(making, tg_site_refusals(making->site)->path, TG_OK);
    /* Terminals that share a seed must not share the serial numbers of their SAMs. */
    making->state ^= (uint64_t)making->draft.rules.terminal.id;
    for (size_t i = 0; status == TG_OK && i < making->draft.rules.scheme_count; i++)
        status = make_sams(making, system_at(making, i), error);
    return status == TG_OK ? make_journal(making, error) : status;
}

enum tg_status tg_site_create(const struct tg_site_plan *plan, struct tg_site **site,
                              struct tg_error *error)
{
    struct making *making = calloc(1, sizeof *making);

    *site = NULL;
    if (!making)
        return tg_fail_memory(error);
    making->seeded = plan->seed != NULL;
    making->state = plan->seed ? *plan->seed : 0;
    making->random = plan->seed ? tg_random_seeded(&making->state) : tg_random_system();
    enum tg_status status = make_site(making, plan, error);

    if (status == TG_OK) {
        *site = making->site;
    } else {
        tg_site_close(making->site);
        while (making->made_count > 0)
            remove(making->made[--making->made_count]);
    }
    tg_keyfile_free(making->keyfile);
    tg_config_free(&making->draft);
    free(making);
    return status;
}
