/* SPDX-License-Identifier: GPL-2.0 */
/*
 * libavformat, loaded on first use. It brings in over a hundred libraries,
 * which commands that parse no media need neither wait for nor have installed.
 */
#ifndef MEDIA_LIBAV_H
#define MEDIA_LIBAV_H

#include <libavformat/avformat.h>

/* clang-format off */
#define LIBAV_FUNCTIONS(each) \
	each(av_free) each(av_log_set_level) each(av_malloc) each(av_opt_set) \
	each(av_packet_alloc) each(av_packet_free) each(av_packet_unref) each(av_read_frame) \
	each(av_strerror) each(avformat_alloc_context) each(avformat_close_input) each(avformat_find_stream_info) \
	each(avformat_open_input) each(avio_alloc_context) each(avio_context_free) each(avio_seek)
/* clang-format on */

#include <libavutil/opt.h>

#define LIBAV_POINTER(name) typeof(&(name)) name;

struct libav {
	LIBAV_FUNCTIONS(LIBAV_POINTER)
};

const struct libav *libav_load(void);

#endif
