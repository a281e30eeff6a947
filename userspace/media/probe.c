// SPDX-License-Identifier: GPL-2.0
#include <fcntl.h>
#include <math.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/error.h"
#include "base/units.h"
#include "media/libav.h"
#include "media/probe.h"
#include "media/timeline.h"
#include "media/type.h"

#define IO_BUFFER_BYTES (64 * 1024)
/* For raw video that states no rate; FFmpeg assumes the same. */
#define DEFAULT_FRAME_S (1 / 25.0)
#define TS_PACKET_BYTES 188
#define M2TS_PACKET_BYTES 192
#define DVB_PACKET_BYTES 204
#define MISSING_S 1.0
/* A player must get this far ahead in one round, and the pool hold it, for each viewer. */
#define MOST_SKEW_BYTES (16 * MIB)
#define SKEW_ROUNDS 8

struct source {
	const char *path;
	int fd;
	s64 position, bytes;
	int error;

	/* What demuxing finds. */
	const char *format;
	bool has_video, cut_short;
	u64 first_byte; /* of any packet; what comes before is the header */
	u64 furthest_byte, most_behind; /* how far a player must go back in the file */
};

int media_open(struct media *media, const char *path)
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
		*media = (struct media){ path, fd, st.st_size };
		return 0;
	}
	close(fd);
	return -1;
}

void media_close(struct media *media)
{
	close(media->fd);
	free(media->sequence.round_bytes);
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

static void note_place(struct source *source, const AVPacket *packet)
{
	if (packet->pos < 0)
		return;
	source->first_byte = source->furthest_byte ? MIN(source->first_byte, (u64)packet->pos) :
						     (u64)packet->pos;
	source->furthest_byte = MAX(source->furthest_byte, (u64)packet->pos + packet->size);
	source->most_behind =
		MAX(source->most_behind, source->furthest_byte - packet->pos - packet->size);
}

static void add_packet(const struct libav *av, AVFormatContext *format, const AVPacket *packet,
		       struct timeline *timeline)
{
	struct source *source = format->pb->opaque;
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
	/* An encoder's padding is decoded and not played. */
	if (!timeline->may_jump && !isnan(time.show_s))
		time.show_s = fmax(time.show_s, seconds(track->start_time, track->time_base));
	if (!time.duration_s && type == AVMEDIA_TYPE_VIDEO)
		time.duration_s = DEFAULT_FRAME_S;
	timeline_add(timeline, &time);
	note_place(source, packet);
	source->has_video |= type == AVMEDIA_TYPE_VIDEO;
	source->cut_short = packet->flags & AV_PKT_FLAG_CORRUPT && consumed >= source->bytes;
}

/* Most containers state their length, and a transport stream has packets of one size. */
static bool ends_early(const AVFormatContext *format, const struct timeline *timeline, s64 bytes)
{
	double stated_s = seconds(format->duration, AV_TIME_BASE_Q);

	if (!strcmp(format->iformat->name, "mpegts"))
		return bytes % TS_PACKET_BYTES && bytes % M2TS_PACKET_BYTES &&
		       bytes % DVB_PACKET_BYTES;
	for (u32 i = 0; i < format->nb_streams && isnan(stated_s); i++)
		stated_s = seconds(format->streams[i]->duration, format->streams[i]->time_base);
	return stated_s > timeline->end_s + MISSING_S;
}

/* Returns what stopped the reading, which is AVERROR_EOF for a whole file. */
static int demux(const struct libav *av, AVIOContext *io, struct timeline *timeline)
{
	AVFormatContext *format = av->avformat_alloc_context();
	struct source *source = io->opaque;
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
	/* Raw AAC has no times until a frame has been decoded. Elsewhere this only reads ahead. */
	if (format->nb_streams == 1 &&
	    format->streams[0]->codecpar->codec_type == AVMEDIA_TYPE_AUDIO &&
	    !format->streams[0]->codecpar->sample_rate && !(format->ctx_flags & AVFMTCTX_NOHEADER))
		av->avformat_find_stream_info(format, NULL);
	timeline->may_jump = format->iformat->flags & AVFMT_TS_DISCONT;
	packet = av->av_packet_alloc();
	err = packet ? 0 : AVERROR(ENOMEM);
	while (err >= 0 || err == AVERROR(EAGAIN)) {
		err = av->av_read_frame(format, packet);
		if (err >= 0)
			add_packet(av, format, packet, timeline);
		av->av_packet_unref(packet);
	}
	source->format = format->iformat->name;
	source->cut_short |= ends_early(format, timeline, source->bytes);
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
		return fail(
			"it holds no audio or video, or has lost its end (%s); give --rate to store it anyway",
			reason);
	if (err != AVERROR_EOF)
		notice("warning: %s is truncated or damaged (%s); the rest is sent in its last round",
		       source->path, reason);
	else if (source->cut_short)
		notice("warning: %s is truncated; what there is of it will play", source->path);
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

static int check_interleaving(const struct source *source, const struct sequence *sequence)
{
	if (source->most_behind <=
	    MAX(MOST_SKEW_BYTES, SKEW_ROUNDS * (u64)source->bytes / sequence->rounds))
		return 0;
	return fail(
		"it is badly interleaved: tracks that play together lie %s apart; " HOW_TO_REMUX,
		size_text(source->most_behind).text);
}

int media_probe(struct media *media, u64 bytes_per_s, u32 round_ms)
{
	struct source source = { media->path, media->fd, .bytes = (s64)media->bytes };
	struct timeline timeline = { .round_ms = round_ms };
	int err;

	if (bytes_per_s) {
		media->type = media_type_of_name(media->path);
		return constant_rate(media->bytes, bytes_per_s * round_ms / MS_PER_S,
				     &media->sequence);
	}
	err = read_timeline(&source, &timeline) ?:
		      timeline_sequence(&timeline, media->bytes, &media->sequence);
	timeline_free(&timeline);
	if (err) {
		media->sequence = (struct sequence){};
		return -1;
	}
	media->type = media_type_of_format(source.format, source.has_video, media->fd) ?:
			      media_type_of_name(media->path);
	media->header_bytes = source.first_byte;
	return check_interleaving(&source, &media->sequence);
}

int media_probe_path(const char *path, u64 bytes_per_s, u32 round_ms, struct sequence *sequence)
{
	struct media media;
	int err = media_open(&media, path);

	if (err)
		return -1;
	err = media_probe(&media, bytes_per_s, round_ms);
	if (!err) {
		*sequence = media.sequence;
		media.sequence = (struct sequence){};
	}
	media_close(&media);
	return err;
}
