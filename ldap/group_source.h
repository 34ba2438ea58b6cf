/* What the walk through nested groups asks of each kind of directory. */
#pragma once

#include "ldap/entry.h"
#include "ldap/visit.h"

/* One request names so many groups. */
enum { GROUPS_PER_REQUEST = 200 };

struct group_node {
    struct group group;
    /* A mailing list, say: neither it nor what lies beyond it counts. */
    bool is_ignored;
    text_list parents;
};

typedef LIST(struct group_node *) group_node_list;

struct direct_groups {
    text_list dns;
    text_list primary_dns;
    bool leaves_nothing_further;
};

struct group_source {
    bool (*read_direct)(struct visit *visit, const struct entry *entry,
                        struct direct_groups *direct);
    /* Fills in the nodes of one level. */
    bool (*read_nodes)(struct visit *visit, const group_node_list *nodes);
    /* Groups that the walk could not have found, given the keys of those it did. May be NULL. */
    bool (*read_further)(struct visit *visit, const struct entry *entry, const struct table *found,
                         text_list *dns);
};

extern const struct group_source active_directory_groups;
extern const struct group_source searched_groups;
extern const struct group_source indexed_groups;

/* Reads all groups with their members, and sets the visit's index. */
bool group_index_read(struct visit *visit);

/* The values of memberOf that no search for members would find. */
bool groups_read_unsearchable(struct visit *visit, const struct entry *entry,
                              const struct table *found, text_list *dns);

/* The part of `nodes` that goes into the request with this number; empty after the last. */
group_node_list group_batch(const group_node_list *nodes, size_t number);

/* Finds the parents of each node by a search of its own: slow, but the server does the matching. */
bool groups_search_parents(struct visit *visit, const group_node_list *nodes,
                           const char *(*filter_for_member)(struct arena *, const char *dn));

/* Sets `dn`, `key` and `name`. False for what is no DN. */
bool group_parse(struct visit *visit, const char *text, struct group *group);
