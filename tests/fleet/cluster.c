#include "tests/fleet/cluster.h"

#include <fcntl.h>
#include <ftw.h>
#include <glob.h>
#include <grp.h>
#include <libpq-fe.h>
#include <limits.h>
#include <poll.h>
#include <pwd.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    LINE_SIZE = 4096,
    PATIENCE_MS = 30000,
    POLL_MS = 10,
};

static char folder[] = "/tmp/tapgate-cluster-XXXXXX";
static pid_t server;

const char *cluster_programs(void)
{
    static char path[PATH_MAX];
    const char *chosen = getenv("PG_BINDIR");
    glob_t found;

    if (path[0])
        return path;
    if (chosen)
        snprintf(path, sizeof path, "%s", chosen);
    else if (glob("/usr/lib/postgresql/[1-9][0-9]/bin/initdb", 0, NULL, &found) == 0) {
        snprintf(path, sizeof path, "%s", found.gl_pathv[found.gl_pathc - 1]);
        *strrchr(path, '/') = '\0';
        globfree(&found);
    } else
        fail_msg("PostgreSQL is not installed; run make test-fleet, or set PG_BINDIR");
    return path;
}

/* PostgreSQL refuses to run as root. */
static bool leave_root(void)
{
    const struct passwd *user = getpwnam("nobody");

    return geteuid() != 0 ||
           (user && chown(folder, user->pw_uid, user->pw_gid) == 0 && setgroups(0, NULL) == 0 &&
            setgid(user->pw_gid) == 0 && setuid(user->pw_uid) == 0);
}

/* One of PostgreSQL's programs, in the cluster's folder. It stops if the test program dies. */
static pid_t launch(const char *program, const char *arguments)
{
    char path[PATH_MAX + 16], line[LINE_SIZE];
    char *words[WORDS_MAX] = { path };

    snprintf(path, sizeof path, "%s/%s", cluster_programs(), program);
    snprintf(line, sizeof line, "%s", arguments);
    split_words(line, words, 1);
    pid_t child = fork();

    assert_true(child >= 0);
    if (child > 0)
        return child;
    if (leave_root() && chdir(folder) == 0) {
        int log = open("log", O_WRONLY | O_CREAT | O_APPEND, 0600);

        prctl(PR_SET_PDEATHSIG, SIGQUIT);
        dup2(log, STDOUT_FILENO);
        dup2(log, STDERR_FILENO);
        execv(path, words);
    }
    perror(path);
    _exit(127);
}

static void fail_with_log(const char *what)
{
    char path[PATH_MAX];

    snprintf(path, sizeof path, "%s/log", folder);
    fail_msg("%s failed\n%s", what, read_text(path));
}

void cluster_start(void)
{
    char arguments[LINE_SIZE];

    /* A killed process loses nothing that it wrote, so only a benchmark needs the syncs. */
    snprintf(arguments, sizeof arguments,
             "-D data -k %s -c listen_addresses= -c max_connections=150 -c fsync=%s"
             " -c dynamic_shared_memory_type=mmap",
             folder, getenv("CLUSTER_SYNCS") ? "on" : "off");
    server = launch("postgres", arguments);
    for (int waited = 0; PQping("dbname=postgres") != PQPING_OK; waited += POLL_MS) {
        if (waited > PATIENCE_MS || waitpid(server, NULL, WNOHANG) != 0)
            fail_with_log("postgres");
        poll(NULL, 0, POLL_MS);
    }
}

static bool is_child_of_server(const char *stat_path)
{
    char line[LINE_SIZE] = "";
    FILE *file = fopen(stat_path, "re");
    const char *name_end = file && fgets(line, sizeof line, file) ? strrchr(line, ')') : NULL;

    if (file)
        fclose(file);
    return name_end && strtol(name_end + strlen(") S "), NULL, 10) == server;
}

void cluster_kill(void)
{
    pid_t children[1024];
    size_t count = 0;
    glob_t all;

    /* Once stopped it neither starts nor reaps a process, so the ids found stay its children's. */
    assert_int_equal(kill(server, SIGSTOP), 0);
    assert_int_equal(waitpid(server, NULL, WUNTRACED), server);
    assert_int_equal(glob("/proc/[0-9]*/stat", GLOB_NOSORT, NULL, &all), 0);
    for (size_t i = 0; i < all.gl_pathc && count < TG_COUNT(children); i++)
        if (is_child_of_server(all.gl_pathv[i]))
            children[count++] = (pid_t)strtol(all.gl_pathv[i] + strlen("/proc/"), NULL, 10);
    globfree(&all);
    for (size_t i = 0; i < count; i++)
        kill(children[i], SIGKILL);
    kill(server, SIGKILL);
    waitpid(server, NULL, 0);
    for (size_t i = 0; i < count; i++)
        waitpid(children[i], NULL, 0);
    server = 0;
}

static void forget_libpq_settings(void)
{
    for (size_t i = 0; environ[i];) {
        char name[LINE_SIZE];

        snprintf(name, sizeof name, "%.*s", (int)strcspn(environ[i], "="), environ[i]);
        if (strncmp(name, "PG", 2) != 0 || unsetenv(name) != 0)
            i++;
    }
}

int cluster_create(void **state)
{
    int status = -1;

    (void)state;
    cluster_programs();
    forget_libpq_settings();
    assert_non_null(mkdtemp(folder));
    setenv("PGHOST", folder, true);
    setenv("PGUSER", "admin", true);
    setenv("PGDATABASE", "postgres", true);
    setenv("PGPASSFILE", "no-passwords", true);
    /* The processes of a killed server become ours to wait for. */
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    waitpid(launch("initdb", "-D data -U admin -A trust -E UTF8 --locale=C --no-sync"), &status, 0);
    if (status != 0)
        fail_with_log("initdb");
    cluster_start();
    return 0;
}

static int remove_one(const char *path, const struct stat *status, int type, struct FTW *walk)
{
    (void)status;
    (void)type;
    (void)walk;
    return remove(path);
}

int cluster_destroy(void **state)
{
    (void)state;
    if (server > 0 && kill(server, SIGQUIT) == 0)
        waitpid(server, NULL, 0);
    return nftw(folder, remove_one, 8, FTW_DEPTH | FTW_PHYS);
}

int enter_fleet(void **state)
{
    int result = enter_scratch(state);

    sql("DROP SCHEMA IF EXISTS tapgate CASCADE");
    assert_done(fleet("setup"));
    return result;
}

__attribute__((format(printf, 1, 0))) static struct background *start(const char *format,
                                                                      va_list arguments)
{
    char line[LINE_SIZE];

    vsnprintf(line, sizeof line, format, arguments);
    return background_start("%s/tapgate-fleet %s", TEST_BUILD, line);
}

struct background *fleet_start(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    struct background *program = start(format, arguments);

    va_end(arguments);
    return program;
}

struct run fleet(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    struct background *program = start(format, arguments);

    va_end(arguments);
    return background_stop(program, 0);
}

__attribute__((format(printf, 2, 0))) static const char *
ask_as(const char *role, const char *format, va_list arguments)
{
    static char *text;
    char *statements;
    size_t size;

    assert_true(vasprintf(&statements, format, arguments) >= 0);
    PGconn *db = PQsetdbLogin(NULL, NULL, "-c client_min_messages=error", NULL, NULL, role, NULL);
    PGresult *rows = PQexec(db, statements);

    free(statements);
    free(text);
    FILE *out = open_memstream(&text, &size);

    assert_non_null(out);
    if (PQresultStatus(rows) == PGRES_FATAL_ERROR)
        fprintf(out, "ERROR: %s", PQerrorMessage(db));
    for (int row = 0; row < PQntuples(rows); row++)
        for (int column = 0; column < PQnfields(rows); column++)
            fprintf(out, "%s%s", column ? "|" : row ? "\n" : "", PQgetvalue(rows, row, column));
    fclose(out);
    PQclear(rows);
    PQfinish(db);
    return text;
}

const char *sql(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    const char *text = ask_as("admin", format, arguments);

    va_end(arguments);
    if (strncmp(text, "ERROR: ", strlen("ERROR: ")) == 0)
        fail_msg("%s", text);
    return text;
}

const char *sql_as(const char *role, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    const char *text = ask_as(role, format, arguments);

    va_end(arguments);
    return text;
}
