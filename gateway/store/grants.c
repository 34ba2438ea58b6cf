#include "gateway/store/grants.h"

#include <string.h>

#define GRANT_COLUMNS                                                                              \
    PROOF_COLUMNS ", id, client_id, subject, grants.scopes, claims, acr, sid, session, "           \
                  "grants.expires_ms"

enum { GRANT_COLUMN_COUNT = PROOF_COLUMN_COUNT + 9 };

struct sql_value sql_grant_id(const struct grant_id *id)
{
    return sql_bytes(id->bytes, sizeof id->bytes);
}

struct grant_id grant_id_of_value(const struct sql_value *value)
{
    struct grant_id id = {{0}};
    if (value->size == sizeof id.bytes) {
        memcpy(id.bytes, value->text, sizeof id.bytes);
    }
    return id;
}

static struct grant grant_of_row(const struct sql_value *row)
{
    const struct sql_value *own = row + PROOF_COLUMN_COUNT;
    return (struct grant){grant_id_of_value(&own[0]),
                          proof_of_row(row),
                          own[1].text,
                          own[2].text,
                          own[3].text,
                          own[4].text,
                          own[5].text,
                          own[6].text,
                          own[7].text,
                          own[8].integer};
}

void grants_add(struct sql *sql, const struct grant *grant)
{
    SQL_RUN(sql,
            "INSERT INTO grants (" PROOF_COLUMNS
            ", id, client_id, subject, scopes, claims, acr, sid, session, expires_ms) "
            "VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12, $13, $14, $15, $16)",
            PROOF_VALUES(grant->proof), sql_grant_id(&grant->id), sql_text(grant->client_id),
            sql_text(grant->subject), sql_text(grant->scopes), sql_text(grant->claims),
            sql_text(grant->acr), sql_text(grant->sid), sql_text(grant->session),
            sql_integer(grant->expires_ms));
}

void grants_extend(struct sql *sql, const struct grant *grant)
{
    SQL_RUN(sql, "UPDATE grants SET expires_ms = $2 WHERE id = $1 AND expires_ms < $2",
            sql_grant_id(&grant->id), sql_integer(grant->expires_ms));
}

void grants_leave_session(struct sql *sql, const struct grant_id *id)
{
    SQL_RUN(sql, "UPDATE grants SET session = NULL WHERE id = $1", sql_grant_id(id));
}

void grants_end(struct sql *sql, const struct grant_id *id)
{
    SQL_RUN(sql, "DELETE FROM grants WHERE id = $1", sql_grant_id(id));
    SQL_RUN(sql, "DELETE FROM tokens WHERE grant_id = $1", sql_grant_id(id));
}

void grants_end_of_session(struct sql *sql, const char *session)
{
    SQL_RUN(sql, "DELETE FROM tokens WHERE grant_id IN (SELECT id FROM grants WHERE session = $1)",
            sql_text(session));
    SQL_RUN(sql, "DELETE FROM grants WHERE session = $1", sql_text(session));
}

grant_list grants_of_entry(struct sql *sql, const char *entry_id, int64_t now_ms)
{
    const struct sql_result result = SQL_RUN(
        sql,
        "SELECT " GRANT_COLUMNS " FROM grants WHERE entry_id = $1 AND EXISTS (SELECT 1 FROM tokens "
        "WHERE grant_id = id AND spent_ms IS NULL AND tokens.expires_ms > $2) ORDER BY id",
        sql_text(entry_id), sql_integer(now_ms));
    grant_list grants = {0};
    for (size_t i = 0; i < result.rows.count; i++) {
        LIST_ADD(sql->arena, &grants, grant_of_row(result.rows.items[i]));
    }
    return grants;
}

void tokens_add(struct sql *sql, const struct token *token)
{
    SQL_RUN(sql,
            "INSERT INTO tokens (grant_id, hash, kind, scopes, details, issued_ms, expires_ms) "
            "VALUES ($1, $2, $3, $4, $5, $6, $7) ON CONFLICT DO NOTHING",
            sql_grant_id(&token->key.grant), sql_digest(&token->key.hash), sql_integer(token->kind),
            sql_text(token->scopes), sql_text(token->details), sql_integer(token->issued_ms),
            sql_integer(token->expires_ms));
}

bool tokens_find(struct sql *sql, const struct token_key *key, int64_t now_ms, struct token *token,
                 struct grant *grant)
{
    const struct sql_result result =
        SQL_RUN(sql,
                "SELECT " GRANT_COLUMNS
                ", kind, tokens.scopes, details, issued_ms, tokens.expires_ms, spent_ms "
                "FROM tokens JOIN grants ON id = grant_id "
                "WHERE grant_id = $1 AND hash = $2 AND tokens.expires_ms > $3",
                sql_grant_id(&key->grant), sql_digest(&key->hash), sql_integer(now_ms));
    if (result.rows.count == 0) {
        return false;
    }
    const struct sql_value *own = result.rows.items[0] + GRANT_COLUMN_COUNT;
    *grant = grant_of_row(result.rows.items[0]);
    *token = (struct token){*key,           (enum token_kind)own[0].integer,
                            own[1].text,    own[2].text,
                            own[3].integer, own[4].integer,
                            own[5].integer};
    return true;
}

bool tokens_spend(struct sql *sql, const struct token_key *key, int64_t now_ms, int64_t grace_ms)
{
    return SQL_RUN(sql,
                   "UPDATE tokens SET spent_ms = coalesce(spent_ms, $3) "
                   "WHERE grant_id = $1 AND hash = $2 AND (spent_ms IS NULL OR spent_ms > $4)",
                   sql_grant_id(&key->grant), sql_digest(&key->hash), sql_integer(now_ms),
                   sql_integer(grace_ms > 0 ? now_ms - grace_ms : INT64_MAX))
               .changed == 1;
}

void tokens_keep(struct sql *sql, const struct token_key *key, int64_t until_ms)
{
    SQL_RUN(sql, "UPDATE tokens SET expires_ms = $3 WHERE grant_id = $1 AND hash = $2",
            sql_grant_id(&key->grant), sql_digest(&key->hash), sql_integer(until_ms));
}

void tokens_remove(struct sql *sql, const struct token_key *key)
{
    SQL_RUN(sql, "DELETE FROM tokens WHERE grant_id = $1 AND hash = $2", sql_grant_id(&key->grant),
            sql_digest(&key->hash));
}
