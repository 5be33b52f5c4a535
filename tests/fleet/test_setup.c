#include <stdlib.h>
#include <string.h>

#include "tests/fleet/cluster.h"
#include "txnlog/columns.h"

TEST(a_second_setup_changes_nothing)
{
    assert_done(fleet("enrol 7"));
    assert_int_equal(number_in(json_line(assert_done(fleet("setup --json")), 0), "applied"), 0);
    assert_string_equal(sql("SELECT terminal, role FROM tapgate.terminals"),
                        "7|tapgate_terminal_7");
}

TEST(a_newer_schema_is_refused_and_a_missing_one_is_named)
{
    sql("INSERT INTO tapgate.migrations VALUES (9999, 'future')");
    assert_contains(assert_exit(fleet("setup"), 3).err, "newer");
    assert_contains(assert_exit(fleet("enrol 7"), 3).err, "newer");
    sql("DROP SCHEMA tapgate CASCADE");
    assert_contains(assert_exit(fleet("enrol 7"), 2).err, "tapgate-fleet setup");
}

TEST(the_server_has_the_journals_columns_in_their_order)
{
    char expected[1024] = "id,tap";

    for (size_t i = 0; i < tg_column_count; i++)
        snprintf(strchr(expected, 0), TG_WORD_SIZE, ",%s", tg_columns[i].name);
    snprintf(strchr(expected, 0), TG_WORD_SIZE, ",rules,hash,trace");
    assert_string_equal(sql("SELECT string_agg(attname, ',' ORDER BY attnum) FROM pg_attribute"
                            " WHERE attrelid = 'tapgate.record'::regclass"),
                        expected);
}

TEST(a_password_on_the_command_line_is_refused_and_not_repeated)
{
    static const char *const calls[] = {
        "--db password=hunter2 setup",
        "--db=sslpassword=hunter2 setup",
        "--db postgresql://admin:hunter2@/postgres setup",
        "--db postgresql:///postgres?password=hunter2 setup",
        "--db dbname=postgres password=hunter2 setup",
        "--db password='hunter2 setup",
    };

    for (size_t i = 0; i < TG_COUNT(calls); i++) {
        struct run run = assert_exit(fleet("%s", calls[i]), 2);

        assert_contains(run.err, "--db");
        assert_null(strstr(run.err, "hunter2"));
    }
}

TEST(a_service_file_names_the_database)
{
    write_text("services", "[office]\ndbname=postgres\n[other]\ndbname=absent\n");
    setenv("PGSERVICEFILE", "services", true);
    assert_done(fleet("--db service=office setup"));
    assert_contains(assert_exit(fleet("--db service=other setup"), 3).err, "absent");
    unsetenv("PGSERVICEFILE");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        fleet_test(a_second_setup_changes_nothing),
        fleet_test(a_newer_schema_is_refused_and_a_missing_one_is_named),
        fleet_test(the_server_has_the_journals_columns_in_their_order),
        fleet_test(a_password_on_the_command_line_is_refused_and_not_repeated),
        fleet_test(a_service_file_names_the_database),
    };

    return cmocka_run_group_tests(tests, cluster_create, cluster_destroy);
}
