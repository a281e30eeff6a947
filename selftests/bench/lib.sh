# shellcheck shell=bash
# In the VM: what the benchmarks of a full array share.

# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/../e2e/lib.sh"

TITLES=66
TITLE_SECONDS=700
VIEWER_BYTES=625000
CATALOGUE=/var/lib/exedra/catalogue.db
BLOCK_BYTES=16384
# Several times what a disk holds of any one title.
WINDOW_BLOCKS=131072

# make_library: titleN.rounds, cut from the traces in $1 if there are any, and otherwise made up.
make_library() {
	local traces=("$1"/*.txt) index

	for ((index = 0; index < TITLES; index++)); do
		if [ -e "${traces[0]}" ]; then
			grep -v '^#' "${traces[index % ${#traces[@]}]}"
		else
			awk -v seed=$((index % 6)) -v mean=$VIEWER_BYTES 'BEGIN {
				srand(seed)
				for (i = 0; i < 1800; i++)
					print int(mean * (scene = i % 20 ? scene : 0.3 + 1.4 * rand()) * (0.8 + 0.4 * rand()))
			}'
		fi | awk -v part=$index -v parts=$TITLES -v rounds=$TITLE_SECONDS '{ bytes[NR - 1] = $1 }
			END { for (i = 0; i < rounds; i++) print bytes[(int(NR * part / parts) + i) % NR] }' \
			>"title$index.rounds"
	done
	mapfile -t titles < <(seq -f title%g 0 $((TITLES - 1)))
}

title_bytes() {
	awk '{ sum += $1 } END { printf "%.0f", sum }' "$1.rounds"
}

# check_places: reads lines of "TITLE_NUMBER BYTES FRACTION_OF_THE_DISK", one for each extent. It
# fails unless title i lies at i / TITLES, and logs the means. The rates are those of "nearline".
check_places() {
	awk -v titles=$TITLES -v outer=275 -v inner=130 '{
		bytes += $2
		place += $2 * $3
		time += $2 / sqrt(outer ^ 2 - $3 * (outer ^ 2 - inner ^ 2))
		if (($3 * titles - $1) ^ 2 > 0.25 ^ 2)
			astray = astray " title" $1 " at " $3
	} END {
		printf "%.1f GB lie at %.3f of the disks on average, and are read at %.1f MB/s\n",
			bytes / 1e9, place / bytes, bytes / time
		if (astray)
			print "out of place:" astray
		exit astray != ""
	}' >&2
}

disk_bytes() {
	echo $(($(</sys/block/simdisk0/size) * 512))
}

# free_only FIRST_BLOCK: the catalogue forgets all free space but a window, as if the rest were full.
free_only() {
	sqlite3 $CATALOGUE "DELETE FROM holes;
		INSERT INTO holes (disk, start, blocks, has_stride) SELECT disk, $1, $WINDOW_BLOCKS, 1 FROM disks"
}

# store_library POOL [FORMAT_OPTION...]: on the first four disks. The titles are zeroes. They are
# spread as on full disks: title i, with any copy of it, lies at i / TITLES of each disk.
# With AS_PACKAGES=1 each is cut into segments.
store_library() {
	local index title first_free

	exedra format --force --model nearline "${@:2}" /dev/simdisk[0-3] >/dev/null
	[ -z "${AS_PACKAGES:-}" ] || "$ROOT/selftests/cut-segments" packages "${titles[@]}"
	first_free=$(sqlite3 $CATALOGUE 'SELECT max(start) FROM holes')
	for index in "${!titles[@]}"; do
		title=${titles[index]}
		free_only $((first_free + $(disk_bytes) * index / TITLES / BLOCK_BYTES))
		if [ -n "${AS_PACKAGES:-}" ]; then
			exedra add --pool "$1" --prefix "$title" "packages/$title" >/dev/null 2>&1
		else
			truncate -s "$(title_bytes "$title")" "$title"
			exedra add --pool "$1" --trace "$title.rounds" "$title" >/dev/null
			rm "$title"
		fi
	done
	sqlite3 -separator ' ' $CATALOGUE "SELECT substr(name, length('title') + 1) + 0, blocks * $BLOCK_BYTES,
		1.0 * start * $BLOCK_BYTES / $(disk_bytes) FROM titles JOIN extents ON title = id" | check_places
	echo "pool = $1" >exedrad.conf
}

# cpu_ns PATTERN: the processor time so far of all threads whose names match.
cpu_ns() {
	local task name ns sum=0

	for task in /proc/[0-9]*/task/*; do
		{ read -r name <"$task/comm" && read -r ns _ <"$task/schedstat"; } 2>/dev/null || continue
		[[ ! $name =~ $1 ]] || sum=$((sum + ns))
	done
	echo $sum
}
