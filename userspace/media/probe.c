// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "media/libav.h"
#include "media/probe.h"
#include "media/timeline.h"

#define IO_BUFFER_BYTES (64 * 1024)
/* For raw video that states no rate; FFmpeg assumes the same. */
#define DEFAULT_FRAME_S (1 / 25.0)

struct source {
	int fd;
	s64 position, bytes;
	int error;
};

int media_open(const char *path, u64 *bytes)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	struct stat st;

	if (fd < 0)
		return fail("%m");
	if (fstat(fd, &st) || !S_ISREG(st.st_mode)) {
		error_set("it is not a regular file");
	} else if (!st.st_size) {
		error_set("it is empty");
	} else {
		*bytes = st.st_size;
		return fd;
	}
	close(fd);
	return -1;
}

static int source_read(void *opaque, u8 *buffer, int size)
{
	struct source *source = opaque;
	ssize_t got = pread(source->fd, buffer, size, source->position);

	if (got < 0) {
		source->error = errno;
		return AVERROR(errno);
	}
	source->position += got;
	return got ? (int)got : AVERROR_EOF;
}

static s64 source_seek(void *opaque, s64 offset, int whence)
{
	struct source *source = opaque;

	if (whence & AVSEEK_SIZE)
		return source->bytes;
	if ((whence & ~AVSEEK_FORCE) != SEEK_SET || offset < 0)
		return AVERROR(EINVAL);
	source->position = offset;
	return offset;
}

static double seconds(s64 time, AVRational base)
{
	return time == AV_NOPTS_VALUE ? NAN : (double)time * av_q2d(base);
}

static void add_packet(const struct libav *av, AVFormatContext *format, const AVPacket *packet,
		       struct timeline *timeline)
{
	const AVStream *track = format->streams[packet->stream_index];
	enum AVMediaType type = track->codecpar->codec_type;
	/* Where packets are interleaved, one ends later than its position and size say. */
	s64 consumed = av->avio_seek(format->pb, 0, SEEK_CUR);
	struct packet_time time = {
		.track = packet->stream_index,
		.continuous = type == AVMEDIA_TYPE_VIDEO || type == AVMEDIA_TYPE_AUDIO,
		.decode_s = seconds(packet->dts, track->time_base),
		.show_s = seconds(packet->pts, track->time_base),
		.duration_s = seconds(MAX(packet->duration, 0), track->time_base),
		.end_byte = MAX(consumed, packet->pos < 0 ? 0 : packet->pos + packet->size),
	};

	if (track->disposition & AV_DISPOSITION_ATTACHED_PIC)
		return;
	if (!time.duration_s && type == AVMEDIA_TYPE_VIDEO)
		time.duration_s = DEFAULT_FRAME_S;
	timeline_add(timeline, &time);
}

/* Returns what stopped the reading, which is AVERROR_EOF for a whole file. */
static int demux(const struct libav *av, AVIOContext *io, struct timeline *timeline)
{
	AVFormatContext *format = av->avformat_alloc_context();
	AVPacket *packet;
	int err;

	if (!format)
		return AVERROR(ENOMEM);
	format->pb = io;
	/* A playlist or a reference must not make us open anything else. */
	av->av_opt_set(format, "protocol_whitelist", "none", 0);
	err = av->avformat_open_input(&format, "", NULL, NULL);
	if (err)
		return err;
	timeline->may_jump = format->iformat->flags & AVFMT_TS_DISCONT;
	packet = av->av_packet_alloc();
	err = packet ? 0 : AVERROR(ENOMEM);
	while (err >= 0 || err == AVERROR(EAGAIN)) {
		err = av->av_read_frame(format, packet);
		if (err >= 0)
			add_packet(av, format, packet, timeline);
		av->av_packet_unref(packet);
	}
	av->av_packet_free(&packet);
	av->avformat_close_input(&format);
	return err;
}

static int read_timeline(struct source *source, struct timeline *timeline)
{
	const struct libav *av = libav_load();
	char reason[AV_ERROR_MAX_STRING_SIZE];
	AVIOContext *io;
	int err;

	if (!av)
		return -1;
	io = av->avio_alloc_context(av->av_malloc((size_t)IO_BUFFER_BYTES), IO_BUFFER_BYTES, 0,
				    source, source_read, NULL, source_seek);
	if (!io || !io->buffer)
		return fail("out of memory");
	err = demux(av, io, timeline);
	av->av_free(io->buffer);
	av->avio_context_free(&io);

	av->av_strerror(err, reason, sizeof(reason));
	if (source->error)
		return fail("cannot read it: %s", strerror(source->error));
	if (!timeline->started)
		return fail("it holds no audio or video (%s); give --rate to store it anyway",
			    reason);
	if (err != AVERROR_EOF)
		notice("warning: the file is damaged (%s); the rest is sent in its last round",
		       reason);
	return 0;
}

static int constant_rate(u64 bytes, u64 round_bytes, struct sequence *sequence)
{
	if (!round_bytes || round_bytes > UINT32_MAX ||
	    div_round_up(bytes, round_bytes) > MAX_TITLE_ROUNDS)
		return fail("at that --rate it needs over %u rounds, or over 4G in one",
			    MAX_TITLE_ROUNDS);
	sequence->rounds = div_round_up(bytes, round_bytes);
	sequence->round_bytes = allocate(sequence->rounds, sizeof(u32));
	for (u32 i = 0; i < sequence->rounds; i++)
		sequence->round_bytes[i] = MIN(round_bytes, bytes - i * round_bytes);
	return 0;
}

int media_probe(int fd, u64 bytes, u64 bytes_per_s, u32 round_ms, struct sequence *sequence)
{
	struct source source = { .fd = fd, .bytes = (s64)bytes };
	struct timeline timeline = {};
	int err;

	if (bytes_per_s)
		return constant_rate(bytes, bytes_per_s * round_ms / MS_PER_S, sequence);
	err = read_timeline(&source, &timeline) ?:
		      timeline_sequence(&timeline, bytes, round_ms, sequence);
	timeline_free(&timeline);
	return err;
}

int media_probe_path(const char *path, u64 bytes_per_s, u32 round_ms, struct sequence *sequence)
{
	u64 bytes;
	int fd = media_open(path, &bytes), err;

	if (fd < 0)
		return -1;
	err = media_probe(fd, bytes, bytes_per_s, round_ms, sequence);
	close(fd);
	return err;
}
