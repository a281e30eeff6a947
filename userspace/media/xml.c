// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <expat.h>

#include "base/error.h"
#include "media/xml.h"

#define MOST_DEPTH 64
/* Only URLs are read from text, so the rest of a long one is dropped. */
#define MOST_TEXT_BYTES 8192

struct builder {
	XML_Parser parser;
	struct element *open; /* the innermost */
	struct element **place; /* for the next */
	u32 depth;
	const char *problem;
};

static void stop(struct builder *builder, const char *problem)
{
	builder->problem = problem;
	XML_StopParser(builder->parser, false);
}

static char *local_name(const char *name)
{
	return format_string("%s", strrchr(name, ':') ? strrchr(name, ':') + 1 : name);
}

static void on_start(void *context, const char *name, const char **attributes)
{
	struct builder *builder = context;
	struct element *element = allocate(1, sizeof(*element));
	size_t count = 0;

	while (attributes[count])
		count++;
	*element = (struct element){ local_name(name), allocate(count + 1, sizeof(char *)),
				     allocate(1, 1), builder->open };
	for (size_t i = 0; i < count; i++)
		element->attributes[i] = i % 2 ? format_string("%s", attributes[i]) :
						 local_name(attributes[i]);
	*builder->place = element;
	builder->place = &element->children;
	builder->open = element;
	if (++builder->depth > MOST_DEPTH)
		stop(builder, "its elements are nested too deeply");
}

static void on_end(void *context, const char *name)
{
	struct builder *builder = context;
	char *text = builder->open->text;

	for (size_t length = strlen(text); length && isspace((u8)text[length - 1]);)
		text[--length] = '\0';
	builder->place = &builder->open->next;
	builder->open = builder->open->parent;
	builder->depth--;
}

static void on_text(void *context, const char *text, int length)
{
	struct element *element = ((struct builder *)context)->open;
	char *before = element->text;

	for (; length && !*before && isspace((u8)*text); length--)
		text++;
	if (!length || strlen(before) > MOST_TEXT_BYTES)
		return;
	element->text = format_string("%s%.*s", before, length, text);
	free(before);
}

static void on_doctype(void *builder, const char *name, const char *system, const char *public,
		       int has_subset)
{
	stop(builder, "it has a DOCTYPE, which could name other files");
}

int xml_read(const char *text, size_t length, struct element **root)
{
	struct builder builder = { XML_ParserCreate(NULL), .place = root };
	int err = 0;

	*root = NULL;
	if (!builder.parser)
		return fail("out of memory");
	XML_SetUserData(builder.parser, &builder);
	XML_SetElementHandler(builder.parser, on_start, on_end);
	XML_SetCharacterDataHandler(builder.parser, on_text);
	XML_SetStartDoctypeDeclHandler(builder.parser, on_doctype);
	if (XML_Parse(builder.parser, text, (int)MIN(length, INT_MAX), true) != XML_STATUS_OK)
		err = fail("line %lu: %s", XML_GetCurrentLineNumber(builder.parser),
			   builder.problem ?: XML_ErrorString(XML_GetErrorCode(builder.parser)));
	XML_ParserFree(builder.parser);
	return err;
}

void xml_free(struct element *element)
{
	while (element) {
		struct element *next = element->children;

		element->children = NULL;
		if (!next) {
			next = element->next ?: element->parent;
			for (char **attribute = element->attributes; *attribute; attribute++)
				free(*attribute);
			free(element->attributes);
			free(element->name);
			free(element->text);
			free(element);
		}
		element = next;
	}
}

const char *xml_attribute(const struct element *element, const char *name)
{
	for (char **attribute = element ? element->attributes : NULL; attribute && *attribute;
	     attribute += 2)
		if (!strcmp(*attribute, name))
			return attribute[1];
	return NULL;
}

static const struct element *first_named(const struct element *element, const char *name)
{
	while (element && strcmp(element->name, name))
		element = element->next;
	return element;
}

const struct element *xml_child(const struct element *element, const char *name)
{
	return element ? first_named(element->children, name) : NULL;
}

const struct element *xml_sibling(const struct element *element)
{
	return element ? first_named(element->next, element->name) : NULL;
}
