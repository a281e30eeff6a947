// SPDX-License-Identifier: GPL-2.0
#include <math.h>
#include <unistd.h>

#include "media/tree.h"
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
/* Media that has no suffix shows what it is within so much, and beyond doubt. */
#define GLANCE_BYTES (16 * KIB)

struct source {
	const char *path;
	int fd;
	s64 position, bytes;
	int error;
	bool is_doubtful; /* so only its start is searched for a format */

	/* What demuxing finds. */
	const char *format;
	bool has_video, has_audio, has_data, cut_short;
	u64 packets; /* of audio and video */
	u32 tracks;
	u64 first_byte; /* of any of those; what comes before is the header */
	double other_end_s; /* of subtitles and the like */
};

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

/* A player waits for audio and video alone. Other tracks are sent with what lies around them. */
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
		.decode_s = seconds(packet->dts, track->time_base),
		.show_s = seconds(packet->pts, track->time_base),
		.duration_s = seconds(MAX(packet->duration, 0), track->time_base),
		.start_byte = packet->pos < 0 ? consumed : packet->pos,
		.end_byte = MAX(consumed, packet->pos < 0 ? 0 : packet->pos + packet->size),
	};

	if (track->disposition & AV_DISPOSITION_ATTACHED_PIC)
		return;
	if (type != AVMEDIA_TYPE_VIDEO && type != AVMEDIA_TYPE_AUDIO) {
		source->other_end_s = fmax(source->other_end_s, time.show_s + time.duration_s);
		return;
	}
	/* An encoder's padding is decoded and not played. */
	if (!timeline->may_jump && !isnan(time.show_s))
		time.show_s = fmax(time.show_s, seconds(track->start_time, track->time_base));
	if (!time.duration_s && type == AVMEDIA_TYPE_VIDEO)
		time.duration_s = DEFAULT_FRAME_S;
	timeline_add(timeline, &time);
	source->first_byte = source->packets++ ? MIN(source->first_byte, time.start_byte) :
						 time.start_byte;
	source->has_video |= type == AVMEDIA_TYPE_VIDEO;
	source->has_audio |= type == AVMEDIA_TYPE_AUDIO;
	source->cut_short = packet->flags & AV_PKT_FLAG_CORRUPT && consumed >= source->bytes;
}

/* Most containers state their length, and a transport stream has packets of one size. */
static bool ends_early(const AVFormatContext *format, double end_s, s64 bytes)
{
	double stated_s = seconds(format->duration, AV_TIME_BASE_Q);

	if (!strcmp(format->iformat->name, "mpegts"))
		return bytes % TS_PACKET_BYTES && bytes % M2TS_PACKET_BYTES &&
		       bytes % DVB_PACKET_BYTES;
	for (u32 i = 0; i < format->nb_streams && isnan(stated_s); i++)
		stated_s = seconds(format->streams[i]->duration, format->streams[i]->time_base);
	return stated_s > end_s + MISSING_S;
}

static void note_tracks(struct source *source, const AVFormatContext *format)
{
	source->format = format->iformat->name;
	source->tracks = format->nb_streams;
	for (u32 i = 0; i < format->nb_streams; i++)
		source->has_data |= format->streams[i]->codecpar->codec_type == AVMEDIA_TYPE_DATA ||
				    format->streams[i]->codecpar->codec_type ==
					    AVMEDIA_TYPE_UNKNOWN;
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
	if (source->is_doubtful)
		format->format_probesize = GLANCE_BYTES;
	err = av->avformat_open_input(&format, "", NULL, NULL);
	if (err)
		return err;
	if ((source->is_doubtful && format->probe_score <= AVPROBE_SCORE_RETRY) ||
	    media_format_is_picture(format->iformat->name)) {
		av->avformat_close_input(&format);
		return AVERROR_INVALIDDATA;
	}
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
	timeline_end(timeline);
	note_tracks(source, format);
	source->cut_short |=
		ends_early(format, fmax(timeline->end_s, source->other_end_s), source->bytes);
	av->av_packet_free(&packet);
	av->avformat_close_input(&format);
	return err;
}

static int not_media(void)
{
	error_set(
		"it holds no audio or video that can be read, or has lost its end; 'exedra add --rate' times it anyway");
	return 1;
}

static void warn(const struct libav *av, const struct source *source,
		 const struct timeline *timeline, int err)
{
	char reason[AV_ERROR_MAX_STRING_SIZE];

	av->av_strerror(err, reason, sizeof(reason));
	if (err != AVERROR_EOF)
		notice("warning: %s is truncated or damaged (%s); the rest is sent in its last round",
		       source->path, reason);
	else if (timeline->off_clock_s)
		notice("warning: the clock of a track of %s is %.0f s off; that track is timed by its place in the file",
		       source->path, timeline->off_clock_s);
	else if (source->cut_short)
		notice("warning: %s is truncated; what there is of it will play", source->path);
}

/* Returns 1 if it is not media. */
static int read_timeline(struct source *source, struct timeline *timeline)
{
	const struct libav *av = libav_load();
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

	if (source->error)
		return fail("cannot read it: %s", strerror(source->error));
	/* A still picture in an MP4 has a track for each of its tiles. */
	if (!timeline->started || (!source->has_audio && source->packets <= source->tracks))
		return not_media();
	warn(av, source, timeline, err);
	return 0;
}

static int constant_rate(struct media *media, u64 round_bytes)
{
	if (!round_bytes || round_bytes > UINT32_MAX ||
	    div_round_up(media->bytes, round_bytes) > MAX_TITLE_ROUNDS)
		return fail("at that --rate it needs over %u rounds, or over 4G in one",
			    MAX_TITLE_ROUNDS);
	media->sequence = sequence_even(media->bytes, round_bytes);
	media->playable = true;
	return 0;
}

/* FFmpeg cannot copy a camera's data tracks into a new file. */
static int make_schedule(struct media *media, const struct source *source,
			 struct timeline *timeline)
{
	struct sequence sequence;

	if (timeline_sequence(timeline, media->bytes, &sequence))
		return 1;
	if (timeline->most_behind <=
	    MAX(MOST_SKEW_BYTES, SKEW_ROUNDS * media->bytes / sequence.rounds)) {
		media->sequence = sequence;
		return 0;
	}
	free(sequence.round_bytes);
	error_set(
		"it is badly interleaved: tracks that play together lie %s apart; remux it with 'ffmpeg -i IN -map 0 %s-c copy OUT', or have 'exedra add --rate' send it evenly",
		size_text(timeline->most_behind).text,
		source->has_data ? "-dn -ignore_unknown " : "");
	return 1;
}

int media_probe(struct media *media, u64 bytes_per_s, u32 round_ms, bool if_likely)
{
	struct source source = { media->path, media->fd, .bytes = (s64)media->bytes };
	struct timeline timeline = { .round_ms = round_ms };
	enum likeness likeness;
	int err;

	media->type = media_type_of_file(media->path, media->fd, &likeness);
	if (!media->bytes) {
		error_set("it is empty");
		return 1;
	}
	if (bytes_per_s)
		return constant_rate(media, bytes_per_s * round_ms / MS_PER_S);
	if (if_likely && likeness == LIKE_OTHER)
		return not_media();
	source.is_doubtful = if_likely && likeness == LIKE_NOTHING;
	err = read_timeline(&source, &timeline);
	if (!err) {
		media->playable = true;
		media->type = media_type_of_format(source.format, source.has_video, media->fd) ?:
				      media->type;
		media->header_bytes = source.first_byte;
		err = make_schedule(media, &source, &timeline);
	}
	timeline_free(&timeline);
	return err;
}

int media_probe_path(const char *path, u64 bytes_per_s, u32 round_ms, struct sequence *sequence)
{
	struct media media;
	int err = media_open(&media, path);

	if (err)
		return -1;
	err = media_probe(&media, bytes_per_s, round_ms, false);
	if (err > 0 && tree_has_manifests_suffix(path))
		error_set(
			"it is a playlist, which has no audio or video of its own; give a file that it names, or store an HLS or DASH package with 'exedra add FOLDER'");
	if (!err) {
		*sequence = media.sequence;
		media.sequence = (struct sequence){};
	}
	media_close(&media);
	return err ? -1 : 0;
}
