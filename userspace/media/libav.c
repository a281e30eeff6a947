// SPDX-License-Identifier: GPL-2.0
#include <dlfcn.h>

#include "base/error.h"
#include "media/libav.h"

#define LIBRARY "libavformat.so." AV_STRINGIFY(LIBAVFORMAT_VERSION_MAJOR)
#define LIBAV_SYMBOL(name) { #name, (void **)&libav.name },

const struct libav *libav_load(void)
{
	static struct libav libav;
	static const struct {
		const char *name;
		void **address;
	} symbols[] = { LIBAV_FUNCTIONS(LIBAV_SYMBOL) };
	void *library = dlopen(LIBRARY, RTLD_LAZY | RTLD_NODELETE);

	if (!library)
		return fail_null("%s; install FFmpeg's " LIBRARY, dlerror());
	for (size_t i = 0; i < ARRAY_SIZE(symbols); i++) {
		*symbols[i].address = dlsym(library, symbols[i].name);
		if (!*symbols[i].address)
			return fail_null(LIBRARY " lacks %s", symbols[i].name);
	}
	libav.av_log_set_level(AV_LOG_QUIET);
	return &libav;
}
