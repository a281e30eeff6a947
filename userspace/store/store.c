// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "base/error.h"
#include "store/locks.h"
#include "store/store.h"

static int open_catalogue(struct store *store, const char *state_dir)
{
	char *path = format_string("%s/" CATALOGUE_FILE, state_dir);

	if (access(path, F_OK) && errno == ENOENT) {
		error_set("there is no array in %s; make one with 'exedra format DISK...'",
			  state_dir);
	} else {
		store->locks = locks_open(state_dir);
		if (store->locks >= 0 && !locks_set(store->locks, LOCK_ARRAY, LOCK_SHARED))
			error_set("the array is being formatted; try again when that is done");
		else if (store->locks >= 0)
			store->db = catalogue_open(path);
	}
	free(path);
	return store->db ? 0 : -1;
}

static int load_members(struct store *store)
{
	struct label first;

	if (catalogue_get_disk(store->db, 0, &first))
		return -1;
	store->array = first.array;
	store->nr_disks = first.array.geometry.nr_disks;
	store->members = allocate(store->nr_disks, sizeof(*store->members));
	store->profiles = allocate(store->nr_disks, sizeof(*store->profiles));
	for (u32 i = 0; i < store->nr_disks; i++) {
		if (catalogue_get_disk(store->db, i, &store->members[i].label))
			return -1;
		store->profiles[i] = store->members[i].label.profile;
	}
	return 0;
}

static void set_problem(struct member *member, char *problem)
{
	free(member->problem);
	member->problem = problem;
}

static void consider(struct store *store, struct device *device)
{
	struct member *member;
	struct label label;

	switch (label_read(device, &label)) {
	case LABEL_UNUSABLE:
		notice("ignoring %s: %s", device->path, error_message());
		return;
	case LABEL_ABSENT:
		return;
	case LABEL_VALID:
		break;
	}
	if (uuid_compare(label.array.uuid, store->array.uuid) || label.index >= store->nr_disks)
		return;
	member = &store->members[label.index];
	if (uuid_compare(label.uuid, member->label.uuid))
		return;
	if (member->device.path) {
		set_problem(member,
			    format_string("%s and %s have the same label; detach or wipe the clone",
					  member->device.path, device->path));
		return;
	}
	if (device->bytes < label.end_stride * stride_bytes(&store->array))
		set_problem(member, format_string("%s is smaller than when it was formatted",
						  device->path));
	member->device = *device;
	*device = (struct device){};
}

static void find_members(struct store *store)
{
	bool denied = false;
	u32 count;
	char **paths = device_list(&count);

	for (u32 i = 0; i < count; i++) {
		struct device device;

		if (!device_open(&device, paths[i], O_RDONLY))
			consider(store, &device);
		else if (errno == EACCES)
			denied = true;
		device_close(&device);
		free(paths[i]);
	}
	free(paths);
	for (u32 i = 0; i < store->nr_disks; i++)
		if (!store->members[i].device.path)
			set_problem(&store->members[i],
				    format_string("no device has its label; %s",
						  denied ? "run as root" : "connect it"));
}

/* Through the descriptor, since the name may be another disk's by now. */
static int reopen(struct device *device, int flags)
{
	char *link = format_string("/proc/self/fd/%d", device->fd);
	int fd = open(link, flags | O_DIRECT | O_CLOEXEC);

	free(link);
	if (fd < 0)
		return fail("cannot open %s: %m%s", device->path,
			    errno == EBUSY ? "; is exedrad running already?" : "");
	close(device->fd);
	device->fd = fd;
	return device_lock(device, false);
}

static int open_members(struct store *store)
{
	static const int flags[] = {
		[STORE_READ] = O_RDONLY, [STORE_WRITE] = O_RDWR, [STORE_SERVE] = O_RDONLY | O_EXCL
	};

	find_members(store);
	for (u32 i = 0; i < store->nr_disks; i++)
		if (!store->members[i].problem &&
		    reopen(&store->members[i].device, flags[store->access]))
			return -1;
	return 0;
}

int store_open(struct store *store, const char *state_dir, enum store_access access)
{
	*store = (struct store){ .access = access, .locks = -1 };
	if (open_catalogue(store, state_dir) || load_members(store) ||
	    (access != STORE_CATALOGUE && open_members(store))) {
		store_close(store);
		return -1;
	}
	return 0;
}

void store_close(struct store *store)
{
	for (u32 i = 0; i < store->nr_disks; i++) {
		device_close(&store->members[i].device);
		free(store->members[i].problem);
	}
	free(store->members);
	free(store->profiles);
	sqlite3_close(store->db);
	if (store->locks >= 0)
		close(store->locks);
}

const struct device *store_device(const struct store *store, u32 disk)
{
	const struct member *member = &store->members[disk];

	if (member->problem)
		return fail_null("disk %u is unusable: %s", disk, member->problem);
	return &member->device;
}
