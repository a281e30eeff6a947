# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# UEFI with Secure Boot, as a PC has it: Microsoft's keys, then Debian's shim and GRUB.
# DIRECTORY holds the firmware's files.

OVMF=/usr/share/OVMF

# firmware_prepare DIRECTORY: the loaders are unpacked, since installing them
# would change how this machine boots.
firmware_prepare() (
	mkdir -p "$1"/{loaders,esp/EFI/{BOOT,debian}}
	cp $OVMF/OVMF_VARS_4M.ms.fd "$1/variables.img"
	cd "$1/loaders" || exit
	download shim-signed shim-helpers-amd64-signed grub-efi-amd64-signed
	for deb in *.deb; do
		dpkg-deb -x "$deb" .
	done
	cp usr/lib/shim/shimx64.efi.signed ../esp/EFI/BOOT/BOOTX64.EFI
	cp usr/lib/shim/mmx64.efi.signed ../esp/EFI/BOOT/mmx64.efi
	cp usr/lib/grub/x86_64-efi-signed/grubx64.efi.signed ../esp/EFI/BOOT/grubx64.efi
)

# firmware_choose DIRECTORY KERNEL INITRD ARGUMENTS
firmware_choose() {
	cp "$2" "$1/esp/kernel"
	cp "$3" "$1/esp/initrd"
	printf '%s\n' "linux /kernel $4" 'initrd /initrd' boot reboot >"$1/esp/EFI/debian/grub.cfg"
}

# with_firmware DIRECTORY QEMU...
with_firmware() {
	local dir=${1//,/,,}

	"${@:2}" -machine q35,smm=on -global driver=cfi.pflash01,property=secure,value=on \
		-drive "if=pflash,format=raw,readonly=on,file=$OVMF/OVMF_CODE_4M.secboot.fd" \
		-drive "if=pflash,format=raw,file=$dir/variables.img" \
		-drive "if=none,id=esp,format=raw,readonly=on,file=fat:$dir/esp" \
		-device virtio-blk-pci,drive=esp,bootindex=0,addr=10
}

# answer SCREEN TEXT KEY...: types the keys once the file SCREEN shows the text.
answer() {
	local key

	# shellcheck disable=SC2016 # the inner shell expands them
	timeout 300 sh -c 'until grep -aqF "$1" "$0"; do sleep 0.2; done' "$1" "$2" ||
		die "the console did not show '$2'; see $1"
	for key in "${@:3}"; do
		sleep 1
		printf %b "$key"
	done
}

# firmware_enrol DIRECTORY PASSWORD QEMU...: a boot that ends in shim's menu for a key that waits.
firmware_enrol() {
	local screen=$1/enrol.console down='\e[B' enter='\r'

	: >"$screen"
	# shellcheck disable=SC2094 # it reads the screen, as a user would
	{
		answer "$screen" 'Press any key' ' '
		answer "$screen" 'Enroll MOK' "$down" "$enter"
		answer "$screen" 'View key 0' "$down" "$enter"
		answer "$screen" 'Enroll the key(s)?' "$down" "$enter"
		answer "$screen" Password "$2" "$enter"
		answer "$screen" Reboot "$enter"
	} | with_firmware "$1" "${@:3}" -serial stdio >"$screen"
}
