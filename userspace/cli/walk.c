// SPDX-License-Identifier: GPL-2.0
#include <errno.h>
#include <fts.h>
#include <sys/stat.h>

#include "base/error.h"
#include "cli/walk.h"
#include "media/file.h"

static int by_name(const FTSENT **a, const FTSENT **b)
{
	return strverscmp((*a)->fts_name, (*b)->fts_name);
}

/* A directory's number says whether anything has been found in it. */
static void visit(const char *root, const FTSENT *entry, struct tree *tree,
		  const struct walker *walker)
{
	const char *name = entry->fts_path + MIN(strlen(root), entry->fts_pathlen);

	switch (entry->fts_info) {
	case FTS_D:
		break;
	case FTS_DP:
		if (entry->fts_number)
			break;
		error_set("it is an empty folder");
		walker->passed_over(walker->context, entry->fts_path);
		break;
	case FTS_DC:
		error_set("it is a link to a folder that it is in");
		walker->passed_over(walker->context, entry->fts_path);
		break;
	case FTS_SLNONE:
		error_set("it is a link to nothing");
		walker->failed(walker->context, entry->fts_path);
		break;
	case FTS_DNR:
	case FTS_ERR:
	case FTS_NS:
		error_set("%s", strerror(entry->fts_errno));
		walker->failed(walker->context, entry->fts_path);
		break;
	default:
		tree_append(tree, entry->fts_path, name + strspn(name, "/"),
			    entry->fts_statp->st_size, timespec_to_ns(entry->fts_statp->st_mtim));
	}
}

void walk_tree(char *root, struct tree *tree, const struct walker *walker)
{
	FTS *fts = fts_open((char *[]){ root, NULL }, FTS_LOGICAL | FTS_NOCHDIR, by_name);
	FTSENT *entry;

	while (fts && (entry = fts_read(fts))) {
		entry->fts_parent->fts_number = true;
		visit(root, entry, tree, walker);
	}
	if (!fts || errno) {
		error_set("%m");
		walker->failed(walker->context, root);
	}
	if (fts)
		fts_close(fts);
}
