/*
 * The index of the links that watched paths cross.
 *
 * What a link leads to can change while the link, and every container above it, stays the same. To
 * look at all links in each commit would cost too much. So when a walk crosses one, the index notes
 * its *site*, the watched path at which it stood, under each place that decides where it leads: its
 * target, and the links on the way there. These places are a trie of their own.
 *
 * Before the next walk, that trie is walked against the two roots. The sites that it finds are
 * looked up in the new root, the slots on the way to them are marked, and the walk goes through
 * those as if they had changed.
 *
 * The index has every link that an audience's patterns cross in the root of its last walk. A link
 * comes under a pattern in only two ways. Something changes, which the walk sees. Or an entry is
 * added, and then its part of the trie is surveyed before the next walk. Sites that no longer have
 * their link only cost a look. They are cleared out by starting afresh when the index has doubled.
 */
#ifndef WATCH_LINKS_H
#define WATCH_LINKS_H

#include "watch/walk.h"

typedef struct link_index link_index;

/* Surveys and marks for a walk with these arguments, and gives its policy. It uses `w` itself. */
state_status links_prepare(walk *w, trie *t, audience who, state_value before, state_value after,
                           link_policy *policy);

/* Notes the link that the current match has in the later root. */
state_status links_note(walk *w, state_value link);

slot_marks *links_marks(link_index *index);

void links_free(walk *w);

#endif
