#include <string.h>
#include <sys/stat.h>

#include "core/scheme/cmc_perso.h"
#include "issuer/keyfile.h"
#include "issuer/scheme/cmc.h"
#include "issuer/scheme/cmc_keys.h"
#include "tests/support/scratch.h"

#define DEBIT_KEY "00112233445566778899AABBCCDDEEFF0123456789ABCDEF"

static struct tg_keyfile *new_keyfile(void)
{
    static const struct tg_issuer *const issuers[] = { &cmc_issuer };
    struct tg_keyfile *keyfile;
    struct tg_error error;

    assert_ok(tg_keyfile_new(issuers, TG_COUNT(issuers), &keyfile, &error), &error);
    return keyfile;
}

static const struct cmc_keys *keys_in(const struct tg_keyfile *keyfile)
{
    const void *keys;
    struct tg_error error;

    assert_ok(tg_keyfile_keys(keyfile, &cmc_issuer, &keys, &error), &error);
    return keys;
}

TEST(given_keys_are_kept_and_the_rest_made_up)
{
    struct tg_keyfile *first = new_keyfile();
    struct tg_keyfile *second = new_keyfile();
    uint64_t seed = 1;
    struct tg_error error;
    struct stat file;

    write_text("given.ini", "[cmc]\ndebit = " DEBIT_KEY "\n");
    assert_ok(tg_keyfile_read(first, "given.ini", &error), &error);
    tg_keyfile_complete(first, &cmc_issuer, tg_random_seeded(&seed));
    assert_ok(tg_keyfile_write(first, "keys.ini", &error), &error);
    assert_ok(tg_keyfile_read(second, "keys.ini", &error), &error);
    const struct cmc_keys *keys = keys_in(second);

    assert_memory_equal(keys, keys_in(first), sizeof *keys);
    assert_bytes(tg_blob_bytes(&keys->super_master[0][CMC_KEY_DEBIT]), DEBIT_KEY);
    assert_memory_not_equal(keys->super_master[0][CMC_KEY_SIGNING].bytes,
                            keys->super_master[1][CMC_KEY_SIGNING].bytes, CMC_KEY_SIZE);
    assert_true(tg_span_equal(tg_blob_bytes(&keys->sam_transport), TG_SPAN(cmc_transport_key)));
    assert_true(
        tg_span_equal(tg_blob_bytes(&keys->card_transport), TG_SPAN(cmc_card_transport_key)));
    assert_int_equal(stat("keys.ini", &file), 0);
    assert_int_equal(file.st_mode & 0777, 0600);
    tg_keyfile_free(first);
    tg_keyfile_free(second);
}

TEST(key_file_is_never_overwritten)
{
    struct tg_keyfile *keyfile = new_keyfile();
    struct tg_error error;

    write_text("keys.ini", "precious");
    assert_int_equal(tg_keyfile_write(keyfile, "keys.ini", &error), TG_ERR_INPUT);
    assert_string_equal(read_text("keys.ini"), "precious");
    tg_keyfile_free(keyfile);
}

TEST(missing_key_is_named)
{
    struct tg_keyfile *keyfile = new_keyfile();
    const void *keys;
    struct tg_error error;

    write_text("keys.ini", "[cmc]\ndebit = " DEBIT_KEY "\n");
    assert_ok(tg_keyfile_read(keyfile, "keys.ini", &error), &error);
    assert_int_equal(tg_keyfile_keys(keyfile, &cmc_issuer, &keys, &error), TG_ERR_INPUT);
    assert_contains(error.message, "autoload in [cmc]");
    tg_keyfile_free(keyfile);
}

TEST(mistake_names_its_line_and_shows_no_key)
{
    static const char *const files[] = {
        "[cmc]\ndebit = " DEBIT_KEY "00\n", "[cmc]\ndebit = 00112233\n",
        "[cmc]\ndebit = 00112233zz\n",      "[cmc]\ndebet = " DEBIT_KEY "\n",
        "[cmc]\ndebit " DEBIT_KEY "\n",     "[cmc]\n00112233445566778899 = debit\n",
        "\n[cnc]\ndebit = " DEBIT_KEY "\n", "\ndebit = " DEBIT_KEY "\n",
    };

    for (size_t i = 0; i < TG_COUNT(files); i++) {
        struct tg_keyfile *keyfile = new_keyfile();
        struct tg_error error;

        write_text("keys.ini", files[i]);
        assert_int_equal(tg_keyfile_read(keyfile, "keys.ini", &error), TG_ERR_INPUT);
        assert_contains(error.message, "keys.ini:2");
        assert_null(strstr(error.message, "00112233"));
        assert_null(strstr(error.remedy, "00112233"));
        tg_keyfile_free(keyfile);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(given_keys_are_kept_and_the_rest_made_up),
        scratch_test(key_file_is_never_overwritten),
        scratch_test(missing_key_is_named),
        scratch_test(mistake_names_its_line_and_shows_no_key),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
