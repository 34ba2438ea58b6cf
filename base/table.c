#include "base/table.h"

#include <stdint.h>
#include <string.h>

enum { FIRST_CAPACITY = 16 };

struct table_slot {
    const char *key;
    void *value;
};

static uint64_t mix(uint64_t bits)
{
    bits *= 0x9e3779b97f4a7c15U;
    return bits ^ bits >> 32U;
}

/* A word at a time. Keys that are kept come from the administrator's files and the
 * directory, not from requests. */
static size_t hash_of(const char *key)
{
    uint64_t hash = 0xcbf29ce484222325U;
    uint64_t word = 0;
    for (size_t left = strlen(key); left >= sizeof word; left -= sizeof word, key += sizeof word) {
        memcpy(&word, key, sizeof word);
        hash = mix(hash ^ word);
    }
    for (word = 0; *key != '\0'; key++) {
        word = word << 8U | (unsigned char)*key;
    }
    return (size_t)mix(mix(hash ^ word));
}

static struct table_slot *find_slot(const struct table *table, const char *key)
{
    size_t at = hash_of(key) & (table->capacity - 1);
    while (table->slots[at].key != NULL && strcmp(table->slots[at].key, key) != 0) {
        at = (at + 1) & (table->capacity - 1);
    }
    return &table->slots[at];
}

static void grow(struct arena *arena, struct table *table)
{
    const struct table old = *table;
    table->capacity = old.capacity > 0 ? old.capacity * 2 : FIRST_CAPACITY;
    table->slots = arena_alloc(arena, table->capacity, sizeof *table->slots);
    for (size_t i = 0; i < old.capacity; i++) {
        if (old.slots[i].key != NULL) {
            *find_slot(table, old.slots[i].key) = old.slots[i];
        }
    }
}

static struct table_slot *claim_slot(struct arena *arena, struct table *table, const char *key)
{
    if (table->count * 2 >= table->capacity) {
        grow(arena, table);
    }
    struct table_slot *slot = find_slot(table, key);
    if (slot->key == NULL) {
        slot->key = key;
        table->count++;
    }
    return slot;
}

void *table_get(const struct table *table, const char *key)
{
    return table->count > 0 ? find_slot(table, key)->value : NULL;
}

void table_put(struct arena *arena, struct table *table, const char *key, void *value)
{
    claim_slot(arena, table, key)->value = value;
}

bool table_add(struct arena *arena, struct table *table, const char *key)
{
    const size_t before = table->count;
    claim_slot(arena, table, key);
    return table->count > before;
}

bool table_has(const struct table *table, const char *key)
{
    return table->count > 0 && find_slot(table, key)->key != NULL;
}

void *table_next(const struct table *table, size_t *at, const char **key)
{
    while (*at < table->capacity) {
        const struct table_slot *slot = &table->slots[(*at)++];
        if (slot->value != NULL) {
            *key = slot->key;
            return slot->value;
        }
    }
    return NULL;
}
