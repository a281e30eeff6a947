/* SPDX-License-Identifier: GPL-2.0 */
/* An XML document as a tree, read by Expat. Names of elements and attributes go without their prefixes. */
#ifndef MEDIA_XML_H
#define MEDIA_XML_H

#include "base/base.h"

struct element {
	char *name;
	char **attributes; /* names and values in turn, and then NULL */
	char *text; /* without white space at its ends; never NULL */
	struct element *parent, *children, *next;
};

/* Even if it fails, @root has what came before the fault, or is NULL. It refuses a DOCTYPE. */
int xml_read(const char *text, size_t length, struct element **root);
void xml_free(struct element *element);

/* Each of these takes NULL, and returns NULL for none. */
const char *xml_attribute(const struct element *element, const char *name);
const struct element *xml_child(const struct element *element, const char *name);
/* The next after @element that has its name. */
const struct element *xml_sibling(const struct element *element);

#define for_each_child(child, parent, name) \
	for (const struct element *(child) = xml_child(parent, name); (child); \
	     (child) = xml_sibling(child))

#endif
