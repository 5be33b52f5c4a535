-- Who may do what. A terminal's role has no right on any table. It is a member of tapgate_terminal,
-- which may run a few SECURITY DEFINER functions, and those ask who logged in.

CREATE TABLE tapgate.terminals (
    terminal    bigint PRIMARY KEY,
    role        name NOT NULL UNIQUE,
    enrolled_at timestamptz NOT NULL DEFAULT now()
);

-- Roles belong to the cluster, so another database may have made it.
DO $$
BEGIN
    IF to_regrole('tapgate_terminal') IS NULL THEN
        CREATE ROLE tapgate_terminal NOLOGIN;
    END IF;
END $$;

CREATE FUNCTION tapgate.schema_version() RETURNS integer
LANGUAGE sql STABLE SECURITY DEFINER SET search_path = pg_catalog, pg_temp AS $$
    SELECT max(number) FROM tapgate.migrations
$$;

-- The terminal that logged in, or NULL for an administrator. Anybody else is refused. For use in
-- SECURITY DEFINER functions, where current_user is the schema's owner.
CREATE FUNCTION tapgate.caller() RETURNS bigint
LANGUAGE plpgsql STABLE AS $$
DECLARE
    own bigint := (SELECT terminal FROM tapgate.terminals WHERE role = session_user);
BEGIN
    IF own IS NULL AND NOT pg_has_role(session_user, current_user, 'MEMBER') THEN
        RAISE insufficient_privilege USING
            MESSAGE = format('the role %s is not an enrolled terminal', session_user),
            HINT = 'as the administrator, run: tapgate-fleet enrol TERMINAL';
    END IF;
    RETURN own;
END $$;

-- Refuses all but that terminal and administrators.
CREATE FUNCTION tapgate.act_for(terminal bigint) RETURNS void
LANGUAGE plpgsql STABLE AS $$
DECLARE
    own bigint := tapgate.caller();
BEGIN
    IF own IS NOT NULL AND own IS DISTINCT FROM terminal THEN
        RAISE insufficient_privilege USING
            MESSAGE = format('the role %s may not act for terminal %s', session_user, terminal),
            HINT = 'connect as that terminal''s role, or as the administrator';
    END IF;
END $$;

CREATE FUNCTION tapgate.enrol(terminal bigint) RETURNS name
LANGUAGE plpgsql AS $$
DECLARE
    login name := 'tapgate_terminal_' || terminal;
BEGIN
    INSERT INTO tapgate.terminals VALUES (terminal, login) ON CONFLICT DO NOTHING;
    IF to_regrole(quote_ident(login)) IS NULL THEN
        EXECUTE format('CREATE ROLE %I LOGIN CONNECTION LIMIT 8', login);
    END IF;
    EXECUTE format('GRANT tapgate_terminal TO %I', login);
    RETURN login;
END $$;

GRANT USAGE ON SCHEMA tapgate TO tapgate_terminal;
GRANT EXECUTE ON FUNCTION tapgate.schema_version TO tapgate_terminal;
