// SPDX-License-Identifier: GPL-2.0
#include <endian.h>
#include <fcntl.h>
#include <linux/fs.h>
#include <scsi/scsi.h>
#include <scsi/sg.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "disk/scsi.h"

#define OPCODE_READ_16 0x88
#define HOST_TIMED_OUT 0x03

/* Some bridges know only the short command. */
union read_command {
	struct __attribute__((__packed__)) {
		u8 opcode, flags;
		u32 block;
		u8 group;
		u16 blocks;
		u8 control;
	} narrow;
	struct __attribute__((__packed__)) {
		u8 opcode, flags;
		u64 block;
		u32 blocks;
		u8 group, control;
	} wide;
};

int scsi_open(const struct device *device)
{
	char *class = format_string("%s/device/scsi_disk", device->drive_sysfs);
	char *node = format_string("/dev%s", strrchr(device->drive_sysfs, '/'));
	int fd = access(class, F_OK) ? -1 : open(node, O_RDONLY | O_NONBLOCK | O_CLOEXEC);

	free(class);
	free(node);
	return fd;
}

static u8 make_command(union read_command *command, u64 block, u32 blocks)
{
	if (block + blocks <= UINT32_MAX) {
		command->narrow.opcode = READ_10;
		command->narrow.block = htobe32(block);
		command->narrow.blocks = htobe16(blocks);
		return sizeof(command->narrow);
	}
	command->wide.opcode = OPCODE_READ_16;
	command->wide.block = htobe64(block);
	command->wide.blocks = htobe32(blocks);
	return sizeof(command->wide);
}

enum scsi_outcome scsi_read(int fd, u64 drive_byte, void *data, u32 bytes, u32 timeout_ms)
{
	union read_command command = { .wide = {} };
	struct sg_io_hdr call = { .interface_id = 'S',
				  .dxfer_direction = SG_DXFER_FROM_DEV,
				  .dxfer_len = bytes,
				  .dxferp = data,
				  .cmdp = (u8 *)&command,
				  .timeout = timeout_ms };
	int block_bytes = 0;

	if (ioctl(fd, BLKSSZGET, &block_bytes) || block_bytes <= 0 || bytes % block_bytes)
		return SCSI_DECLINED;
	call.cmd_len = make_command(&command, drive_byte / block_bytes, bytes / block_bytes);
	if (ioctl(fd, SG_IO, &call))
		return SCSI_DECLINED;
	if (call.host_status == HOST_TIMED_OUT)
		return SCSI_SILENT;
	return call.info & SG_INFO_CHECK || call.resid ? SCSI_DECLINED : SCSI_DONE;
}
