/*
 * Copying the mode is not enough, for three reasons.
 *
 * In a file with an access control list (ACL), the group's bits of the mode are not the group's
 * rights. They are a mask: the most that any named user or any group may have.
 *
 * A new file inherits its folder's default ACL. The entries are harmless while the mask is empty,
 * and come alive when the mode is set.
 *
 * Only root may give a file away. Otherwise the writer becomes the owner, perhaps with another
 * group, and the same bits would apply to other people. Then the old owner and the old group get
 * ACL entries of their own, and the new ones get what they had before.
 *
 * ACLs and attributes are handled on Linux alone. Where there are none, nobody but the writer gains
 * a right, though the old owner or group may lose one.
 */
#include "file/access.h"

#include "base/buffer.h"
#include "base/error.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum { ALL_RIGHTS = 7, GROUP_SHIFT = 3, OWNER_SHIFT = 6, SPECIAL_BITS = 07000 };

typedef struct {
    const char *path;
    const struct stat *old;
    int fd;
    struct stat now; /* of the new file, with the owner and group that it could be given */
} handover;

static unsigned rights_in(mode_t mode, unsigned shift) {
    return (unsigned)mode >> shift & ALL_RIGHTS;
}

/* Some file systems have no modes at all. */
static state_status set_mode(const handover *h, mode_t permissions) {
    mode_t special = h->old->st_mode & SPECIAL_BITS;
    if (h->now.st_uid != h->old->st_uid)
        special &= (mode_t)~S_ISUID;
    if (h->now.st_gid != h->old->st_gid)
        special &= (mode_t)~S_ISGID;
    if (fchmod(h->fd, special | (permissions & 0777)) != 0 && errno != EPERM && errno != ENOTSUP &&
        errno != ENOSYS)
        return fail_system("keep the file's mode", errno);
    return STATE_OK;
}

/* With another group, people move between "group" and "others", so both get what both had. */
static state_status copy_mode_alone(const handover *h) {
    const mode_t mode = h->old->st_mode;
    const unsigned common = rights_in(mode, GROUP_SHIFT) & rights_in(mode, 0);
    if (h->now.st_gid == h->old->st_gid)
        return set_mode(h, mode);
    return set_mode(h, (mode_t)((mode & S_IRWXU) | common << GROUP_SHIFT | common));
}

#ifdef __linux__

#include <sys/xattr.h>

static const char acl_attribute[] = "system.posix_acl_access";

/* Fills `out` with the value of an attribute, or for NULL with all their names. Gives an errno. */
static int read_attribute(const char *path, const char *name, buffer *out) {
    for (size_t room = 256;; room *= 4) {
        out->count = 0;
        if (!VECTOR_RESERVE(out, room))
            return ENOMEM;
        const ssize_t size = name != NULL ? getxattr(path, name, out->items, room)
                                          : listxattr(path, out->items, room);
        out->count = (size_t)MAX(size, 0);
        if (size >= 0 || errno != ERANGE)
            return size >= 0 ? 0 : errno;
    }
}

static state_status cannot_keep(const char *what, int error) {
    return error == ENOMEM ? FAIL(STATE_ERR_NOMEM, "out of memory") : fail_system(what, error);
}

/* These vouch for the old content, and a write into the old file would void them too. */
static bool is_bound_to_content(const char *name) {
    return strcmp(name, "security.capability") == 0 || strcmp(name, "security.ima") == 0 ||
           strcmp(name, "security.evm") == 0;
}

/* An attribute that this process may not read or set, such as a security label, is passed over. */
static int copy_attribute(const handover *h, const char *name, buffer *value) {
    if (strcmp(name, acl_attribute) == 0 || is_bound_to_content(name))
        return 0;
    int error = read_attribute(h->path, name, value);
    if (error == 0 && fsetxattr(h->fd, name, value->items, value->count, 0) != 0)
        error = errno;
    return error == EPERM || error == EACCES || error == ENOTSUP || error == ENODATA ? 0 : error;
}

static state_status copy_attributes(const handover *h) {
    buffer names = {0};
    buffer value = {0};
    int error = read_attribute(h->path, NULL, &names);
    for (size_t at = 0; error == 0 && at < names.count; at += strlen(names.items + at) + 1)
        error = copy_attribute(h, names.items + at, &value);
    VECTOR_FREE(&names);
    VECTOR_FREE(&value);
    return error == 0 || error == ENOTSUP || error == ENOENT
               ? STATE_OK
               : cannot_keep("keep the file's extended attributes", error);
}

/*
 * The attribute is a version and then the entries, sorted by kind and id. All is little-endian.
 *
 *     | 2 (32 bits) | kind (16) | rights (16) | user or group id (32) | kind ...
 */
typedef enum {
    ACL_OWNER = 1,
    ACL_NAMED_USER = 2,
    ACL_OWNING_GROUP = 4,
    ACL_NAMED_GROUP = 8,
    ACL_MASK = 16,
    ACL_OTHERS = 32
} acl_kind;

enum { ACL_VERSION = 2, ACL_WORD = 4, ACL_ENTRY_SIZE = 2 * ACL_WORD };

#define ACL_NO_ID UINT32_MAX

typedef struct {
    acl_kind kind;
    uint32_t id;
    unsigned rights;
} acl_entry;

typedef VECTOR(acl_entry) access_list;

/* Where the entry is, or belongs. */
static size_t acl_position(const access_list *acl, acl_kind kind, uint32_t id) {
    size_t i = 0;
    while (i < acl->count &&
           (acl->items[i].kind < kind || (acl->items[i].kind == kind && acl->items[i].id < id)))
        i++;
    return i;
}

/* Removes the entry and gives its rights, or gives `otherwise` if there is none. */
static unsigned acl_take(access_list *acl, acl_kind kind, uint32_t id, unsigned otherwise) {
    const size_t i = acl_position(acl, kind, id);
    if (i == acl->count || acl->items[i].kind != kind || acl->items[i].id != id)
        return otherwise;
    const unsigned rights = acl->items[i].rights;
    memmove(&acl->items[i], &acl->items[i + 1], (--acl->count - i) * sizeof *acl->items);
    return rights;
}

/* Adds or replaces an entry. There is room. */
static void acl_put(access_list *acl, acl_kind kind, uint32_t id, unsigned rights) {
    (void)acl_take(acl, kind, id, 0);
    const size_t i = acl_position(acl, kind, id);
    memmove(&acl->items[i + 1], &acl->items[i], (acl->count++ - i) * sizeof *acl->items);
    acl->items[i] = (acl_entry){kind, id, rights};
}

/* A file without the attribute has the three entries that its mode stands for. */
static bool acl_decode(const buffer *stored, mode_t mode, access_list *acl) {
    enum { ENTRIES_TO_ADD = 6 };
    if (!VECTOR_RESERVE(acl, stored->count / ACL_ENTRY_SIZE + ENTRIES_TO_ADD))
        return false;
    acl_put(acl, ACL_OWNER, ACL_NO_ID, rights_in(mode, OWNER_SHIFT));
    acl_put(acl, ACL_OWNING_GROUP, ACL_NO_ID, rights_in(mode, GROUP_SHIFT));
    acl_put(acl, ACL_OTHERS, ACL_NO_ID, rights_in(mode, 0));
    for (size_t at = ACL_WORD; at + ACL_ENTRY_SIZE <= stored->count; at += ACL_ENTRY_SIZE) {
        const unsigned char *const bytes = (const unsigned char *)stored->items + at;
        const uint32_t head = little_endian_32(bytes);
        acl_put(acl, (acl_kind)(head & 0xffff), little_endian_32(bytes + ACL_WORD), head >> 16);
    }
    return true;
}

static bool append_word(buffer *out, uint32_t word) {
    const char bytes[] = {(char)word, (char)(word >> 8), (char)(word >> 16), (char)(word >> 24)};
    return buffer_append(out, (span){bytes, sizeof bytes}) == STATE_OK;
}

static bool acl_encode(const access_list *acl, buffer *out) {
    out->count = 0;
    bool fits = append_word(out, ACL_VERSION);
    for (size_t i = 0; fits && i < acl->count; i++)
        fits = append_word(out, (uint32_t)acl->items[i].kind | acl->items[i].rights << 16) &&
               append_word(out, acl->items[i].id);
    return fits;
}

static bool is_masked(const acl_entry *entry) {
    return (entry->kind & (ACL_NAMED_USER | ACL_OWNING_GROUP | ACL_NAMED_GROUP)) != 0;
}

static unsigned own_rights(const char *path) {
    return (faccessat(AT_FDCWD, path, R_OK, AT_EACCESS) == 0 ? 4U : 0) |
           (faccessat(AT_FDCWD, path, W_OK, AT_EACCESS) == 0 ? 2U : 0) |
           (faccessat(AT_FDCWD, path, X_OK, AT_EACCESS) == 0 ? 1U : 0);
}

/*
 * A group without an entry had the rights of "others", except for those of its members whom the
 * entry of another group gave less. So it gets what all of these have in common.
 */
static void acl_change_group(access_list *acl, const handover *h) {
    unsigned common = ALL_RIGHTS;
    for (size_t i = 0; i < acl->count; i++)
        if ((acl->items[i].kind & (ACL_OWNING_GROUP | ACL_NAMED_GROUP | ACL_OTHERS)) != 0)
            common &= acl->items[i].rights;
    const unsigned had = acl_take(acl, ACL_OWNING_GROUP, ACL_NO_ID, 0) |
                         acl_take(acl, ACL_NAMED_GROUP, h->old->st_gid, 0);
    acl_put(acl, ACL_OWNING_GROUP, ACL_NO_ID,
            acl_take(acl, ACL_NAMED_GROUP, h->now.st_gid, common));
    acl_put(acl, ACL_NAMED_GROUP, h->old->st_gid, had);
}

/* The old owner may need a wider mask, so the old mask is first applied to the entries. */
static void acl_change_hands(access_list *acl, const handover *h) {
    const unsigned old_mask = acl_take(acl, ACL_MASK, ACL_NO_ID, ALL_RIGHTS);
    for (size_t i = 0; i < acl->count; i++)
        acl->items[i].rights &= is_masked(&acl->items[i]) ? old_mask : ALL_RIGHTS;
    if (h->now.st_uid != h->old->st_uid) {
        (void)acl_take(acl, ACL_NAMED_USER, h->now.st_uid, 0);
        acl_put(acl, ACL_NAMED_USER, h->old->st_uid, rights_in(h->old->st_mode, OWNER_SHIFT));
        acl_put(acl, ACL_OWNER, ACL_NO_ID, own_rights(h->path));
    }
    if (h->now.st_gid != h->old->st_gid)
        acl_change_group(acl, h);

    /* The kernel ignores an ACL whose mask is empty, and then "others" would apply to all. */
    unsigned mask = rights_in(h->old->st_mode, 0);
    for (size_t i = 0; i < acl->count; i++)
        mask |= is_masked(&acl->items[i]) ? acl->items[i].rights : 0;
    acl_put(acl, ACL_MASK, ACL_NO_ID, mask);
}

/* Whether a mode without an ACL would give anybody other rights on the new file than on the old. */
static bool mode_changes_meaning(const handover *h) {
    const mode_t mode = h->old->st_mode;
    const bool groups_matter = rights_in(mode, GROUP_SHIFT) != rights_in(mode, 0);
    const bool owner_matters = groups_matter || rights_in(mode, OWNER_SHIFT) != rights_in(mode, 0);
    return (h->now.st_uid != h->old->st_uid && owner_matters) ||
           (h->now.st_gid != h->old->st_gid && groups_matter);
}

/* Sets the ACL that has the effect of `stored`, which may be empty. Gives an errno. */
static int set_acl(const handover *h, buffer *stored) {
    if (h->now.st_uid != h->old->st_uid || h->now.st_gid != h->old->st_gid) {
        access_list acl = {0};
        bool fits = acl_decode(stored, h->old->st_mode, &acl);
        if (fits) {
            acl_change_hands(&acl, h);
            fits = acl_encode(&acl, stored);
        }
        VECTOR_FREE(&acl);
        if (!fits)
            return ENOMEM;
    }
    return fsetxattr(h->fd, acl_attribute, stored->items, stored->count, 0) == 0 ? 0 : errno;
}

static bool means_no_acl(int error) {
    return error == ENODATA || error == ENOTSUP || error == ENOENT;
}

static state_status copy_acl(const handover *h, buffer *stored) {
    static const char action[] = "keep the file's access control list";
    int error = read_attribute(h->path, acl_attribute, stored);
    const bool had_acl = error == 0;
    if (!had_acl && !means_no_acl(error))
        return cannot_keep(action, error);

    if (had_acl || mode_changes_meaning(h)) {
        struct stat set;
        error = set_acl(h, stored);
        if (error == 0) /* that has set the mode too, but for its special bits */
            return fstat(h->fd, &set) == 0 ? set_mode(h, set.st_mode) : fail_system(action, errno);
        if (had_acl || error == ENOMEM)
            return cannot_keep(action, error);
    }
    if (fgetxattr(h->fd, acl_attribute, NULL, 0) > 0 && fremovexattr(h->fd, acl_attribute) != 0)
        return fail_system("drop the access control list that the folder passes on", errno);
    return copy_mode_alone(h);
}

/* The attributes go first, as setting one takes the right to write. */
static state_status copy_rights(const handover *h) {
    TRY(copy_attributes(h));
    buffer stored = {0};
    const state_status status = copy_acl(h, &stored);
    VECTOR_FREE(&stored);
    return status;
}

#else

static state_status copy_rights(const handover *h) {
    return copy_mode_alone(h);
}

#endif

state_status access_copy(const char *path, const struct stat *old, int fd) {
    handover h = {.path = path, .old = old, .fd = fd};
    if (fstat(fd, &h.now) != 0)
        return fail_system("examine the new file", errno);
    if (fchown(fd, old->st_uid, (gid_t)-1) == 0)
        h.now.st_uid = old->st_uid;
    if (fchown(fd, (uid_t)-1, old->st_gid) == 0)
        h.now.st_gid = old->st_gid;
    return copy_rights(&h);
}
