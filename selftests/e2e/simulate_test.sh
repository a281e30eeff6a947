#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# "exedra simulate": its figures, its forms of output, and the traces that it reads.
# shellcheck source=selftests/e2e/lib.sh
. "$(dirname "$0")/lib.sh"

paper() {
	exedra simulate --json --accounting paper --disks 4:cheetah "$@"
}

# reads_as ROUNDS BYTES FILE [OPTION...]
reads_as() {
	holds "$(paper --load 0.001 --runs 1 --warmup 0 --rounds 2 "${@:3}")" \
		".titles[0] | [.rounds, .bytes] == [$1, $2]"
}

test_the_papers_figures_are_reproduced_and_the_manual_has_them() {
	thorough
	"$ROOT/scripts/papers" >table || { cat table && false; }
	grep -xFf table "$ROOT/Documentation/papers.md" | diff - table
}

test_the_manuals_plans_and_simulations_run_as_written() {
	local text

	thorough
	ln -s "$FIXTURES/minute.mkv" film.mkv
	for text in 'exedra plan' --plot habit=open --cameras 12:nearline; do
		eval "$(example planning "$text")"
	done >printed
	same "$(grep -c '^It carries' printed) $(grep -c '^active streams' printed)" '2 3'
	same "$(eval "$(example layout --queue)" | wc -l)" 5
}

# beats_the_papers FACTOR [TRACE...]
beats_the_papers() {
	local full=(--json --disks 16:cheetah --buffer 64M --load 1.5 --runs 1 --sharing off "${@:2}") ours

	# The papers keep no margin for seeks.
	ours=$(exedra simulate "${full[@]}" --margin 0 | jq .active_streams)
	holds "$(exedra simulate "${full[@]}" --accounting paper --striping variable)" "$ours > $1 * .active_streams"
	holds "$(exedra simulate "${full[@]}" --margin 0 --redundancy mirror)" ".active_streams > 0.85 * $ours"
}

test_our_accounting_and_equal_reads_carry_more_than_the_papers_method() {
	beats_the_papers 1.2
}

# carries OPTION...: how many viewers of the published traces.
carries() {
	exedra simulate --json --load 2 "$@" "$FIXTURES"/traces/*.txt | jq '.active_streams | floor'
}

test_on_real_traces_they_gain_more_and_use_three_quarters_of_a_modern_disk() {
	[ -d "$FIXTURES/traces" ] || skip "no samples; set EXEDRA_SAMPLES"
	beats_the_papers 1.3 "$FIXTURES"/traces/*.txt
	holds "$(carries --sharing off --buffer 1G)" '. >= 970'
	holds "$(carries --sharing off --buffer 1G --accounting exact)" '. > 850 and . < 920'
	holds "$(carries --sharing off --buffer 8G)" '. >= 1040'
	holds "$(carries --sharing off --buffer 1G --fill 0.5)" '. >= 1080'
	holds "$(carries --buffer 1G)" '. >= 970'
}

test_a_mix_of_disks_carries_nine_tenths_of_its_kinds_apart_and_no_fewer_than_the_best() {
	local mix kind apart

	[ -d "$FIXTURES/traces" ] || skip "no samples; set EXEDRA_SAMPLES"
	for mix in 2:nearline,6:cheetah 4:nearline,1:cheetah 1:nearline,2:cheetah-5y,4:cheetah-half; do
		apart=$(for kind in ${mix//,/ }; do carries --sharing off --disks "$kind"; done | jq -s .)
		holds "$apart" "$(carries --sharing off --disks $mix) >= ([0.9 * add, max] | max)"
	done
}

test_sharing_carries_a_third_more_of_a_popular_library_and_a_link_full_of_one_title() {
	local trace library=(--json --load 2 --runs 1 --buffer 16G --titles 1000 --zipf 0.729) alone

	[ -d "$FIXTURES/traces" ] || skip "no samples; set EXEDRA_SAMPLES"
	for trace in "$FIXTURES"/traces/*.txt; do
		cat "$trace" "$trace" "$trace" "$trace" >"${trace##*/}"
	done
	alone=$(exedra simulate "${library[@]}" --sharing off ./*.txt | jq .active_streams)
	holds "$(exedra simulate "${library[@]}" ./*.txt | jq 'del(.titles)')" \
		".active_streams >= 1.3 * $alone and .buffer_use_max <= 1"
	holds "$(exedra simulate --json --load 6 --runs 1 --buffer 1G --network 25000 "$trace")" \
		'.bottleneck == "network" and .active_streams > 4000'
}

test_players_with_habits_show_what_the_margin_is_for() {
	local full=(--json --sharing off --disks 4:cheetah --load 10 --warmup 100 --rounds 500) open

	open=$(exedra simulate "${full[@]}" --habit open | jq .active_streams)
	holds "$(exedra simulate "${full[@]}" --sweep habit=seek,pause,reopen,slice,timed,mix)" \
		".results | length == 6 and all(.viewers_stalled + .viewers_failed == 0 and .active_streams > 0.9 * $open)"
	holds "$(exedra simulate "${full[@]}" --habit seek --margin 0)" '.viewers_stalled > 0 and .seeks > 500'
	holds "$(exedra simulate "${full[@]}" --habit open --kill 200)" '.viewers_failed > 50'
	holds "$(exedra simulate "${full[@]}" --habit open --kill 200 --redundancy mirror)" '.viewers_failed == 0'
	refuses 'need a --habit' exedra simulate --kill 5
	refuses 'do not go with --accounting paper' paper --habit seek
}

# The nearline disks are full within 15 s, when few have sought yet.
test_the_margin_widens_for_seeks_into_titles_whose_scenes_differ() {
	local title seeking=(--json --sharing off --habit seek --warmup 200)

	for title in {1..6}; do
		awk -v x="$title" 'BEGIN {
			for (i = 0; i < 900; i++)
				print int(625000 * (0.25 + 1.5 * (x = i % 30 ? x : (x * 75 + 74) % 65537) / 65537))
		}' >"scenes$title"
	done
	holds "$(exedra simulate "${seeking[@]}" --disks 4:cheetah --load 10 --rounds 1500 scenes?)" \
		'.viewers_stalled == 0 and .active_streams > 55'
	seeking+=(--redundancy mirror --kill 50)
	holds "$(exedra simulate "${seeking[@]}" --disks 2:cheetah --load 10 --rounds 1500 scenes?)" \
		'.viewers_stalled == 0 and .active_streams > 11'
	holds "$(exedra simulate "${seeking[@]}" --disks 2:nearline --load 30 --rounds 600 --seed 2 scenes?)" \
		'.viewers_stalled == 0 and .active_streams > 130 * 0.95' # the rest is a rebuild's share
}

test_parity_keeps_most_of_the_space_and_its_part_of_the_viewers() {
	local full=(--json --sharing off --disks 12:nearline --buffer 1G --load 2 --runs 1) all

	all=$(exedra simulate "${full[@]}" | jq .active_streams)
	holds "$(exedra simulate "${full[@]}" --redundancy parity)" \
		".space_usable >= 0.8 and .active_streams >= 0.62 * $all and .failures_survived == 1"
	holds "$(exedra simulate "${full[@]}" --redundancy parity2)" \
		".space_usable >= 0.7499 and .active_streams >= 0.4 * $all and .failures_survived == 2"
}

test_parity_uses_the_speed_of_unlike_disks() {
	local full=(--json --sharing off --load 2 --runs 1 --redundancy parity --stripe-pieces 3) slow

	slow=$(exedra simulate "${full[@]}" --disks 10:cheetah-half | jq .active_streams)
	holds "$(exedra simulate "${full[@]}" --disks 5:cheetah,5:cheetah-half)" ".active_streams > 1.3 * $slow"
}

test_a_light_load_obeys_littles_law() {
	printf '500000\n%.0s' {1..100} >steady
	# 0.2 * 4 * 11.3 MB/s is 18.08 streams, each reserving 8 ms and 44 ms of one disk in four.
	holds "$(paper --load 0.2 --runs 30 steady)" '.refused == 0 and .bottleneck == "none"
		and (.active_streams - 18.08 | fabs) < .active_streams_interval
		and (.disk_time_mean - 0.0364 - .active_streams * 0.05219 / 4 | fabs) < 0.001
		and (.network_mbit_per_s / .active_streams - 4 | fabs) < 0.02
		and (.startup_delay_mean_s - 1.5 | fabs) < 0.02 and .lookahead_rounds == 6'
}

test_runs_repeat_until_the_interval_is_narrow() {
	holds "$(paper --load 0.1)" '.runs > 5 and .converged
		and .active_streams_interval <= 0.05 * .active_streams'
	holds "$(paper --runs 1)" '.runs == 1 and .active_streams_interval == null'
	same "$(paper --seed 7)" "$(paper --seed 7)"
	[ "$(paper --seed 7 | jq .active_streams)" != "$(paper --seed 8 | jq .active_streams)" ]
}

test_each_resource_can_be_the_bottleneck() {
	holds "$(paper)" '.bottleneck == "disk" and .disk_time_max <= 1 and .disk_time_max > 0.99'
	holds "$(paper --buffer 8M)" '.bottleneck == "buffer" and .buffer_use_max <= 1
		and .buffer_use_max > 0.98 and .active_streams < 26'
	holds "$(paper --network 100)" '.bottleneck == "network" and .network_mbit_per_s <= 90
		and .active_streams > 12'
}

test_a_sweep_comes_as_text_json_csv_and_svg() {
	local sweep=(--disks 4:cheetah --sweep load=0.1..0.3/0.1 --series 'disks=2 1:cheetah,1:nearline')

	holds "$(exedra simulate "${sweep[@]}" --json --plot chart.svg)" '
		[.results[].load] == [0.1, 0.2, 0.3, 0.1, 0.2, 0.3] and .results[0].disks == "2:cheetah"'
	same "$(exedra simulate "${sweep[@]}" | wc -l)" 7
	exedra simulate "${sweep[@]}" --csv >table.csv
	python3 - <<-'END'
		import csv, xml.etree.ElementTree as tree
		rows = list(csv.DictReader(open("table.csv")))
		assert len(rows) == 6 and rows[5]["disks"] == "1:cheetah,1:nearline"
		assert float(rows[0]["active_streams"]) < float(rows[2]["active_streams"])
		dots = [float(dot.get("cy")) for dot in tree.parse("chart.svg").findall(".//{*}circle")]
		assert len(dots) == 6 and dots[0] > dots[2]
	END
}

# Zimmermann and Ghandeharizadeh's day: 30 unlike disks, and 47 films of an hour at 1.5 Mbit/s.
test_a_partitioned_array_queues_when_popularity_shifts_and_a_merged_one_does_not() {
	local day=(--disks '10:pd425s,10:st31200w,10:st32171w' --titles 47 --zipf 1.271 --queue --runs 1
		--load 0.42 --accounting paper --striping merging --lookahead 10 --json film)

	printf '196608\n%.0s' {1..3600} >film
	holds "$(exedra simulate "${day[@]}" --shift 8)" '.queue_max < 5 and .startup_delay_max_s < 30'
	holds "$(exedra simulate "${day[@]}" --shift 0 --partition 10)" '.queue_max < 5'
	holds "$(exedra simulate "${day[@]}" --shift 8 --partition 10)" '.queue_max > 20
		and .startup_delay_max_s > 600 and .refused == 0'
}

test_each_layout_for_unlike_disks_beats_plain_striping() {
	holds "$(exedra simulate --json --disks 2:cheetah,2:cheetah-half --load 2 --stride 4M --sharing off \
		--sweep striping=smoothed,merging,grouping,staggered,auto)" '.results
		| (.[1:] | map(.active_streams) | min) > 1.2 * .[0].active_streams
		 and .[3].buffer_use_max < .[2].buffer_use_max'
}

test_a_written_profile_is_used_and_a_bad_one_is_named() {
	printf 'size = 4G\r\nRPM = 10033 # so\r\ntrack_seek_ms=0.98\nfull_seek_ms = 18.2\nzone = 0%% 11.3\n' >mine
	same "$(paper --disks 4:mine | jq '.active_streams | round')" "$(paper | jq '.active_streams | round')"
	refuses 'choose cheetah.*or give a profile' paper --disks 4:yours
	sed 's/0% 11.3/5% 11.3/' mine >bad
	refuses 'bad:5: zones must start at 0%' paper --disks 4:bad
	grep -v full mine >bad
	refuses 'bad needs track_seek_ms, full_seek_ms' paper --disks 4:bad
	printf 'rpm = 7200\xc2\xa0# pasted\n' >bad
	refuses 'bad:1: the line has a no-break space' paper --disks 4:bad
	echo 'version = 2' >bad
	refuses 'profile has format version 2' paper --disks 4:bad
}

test_a_plan_follows_its_goal() {
	local most cheap

	most=$(exedra plan --json --disks 2:nearline --redundancy mirror)
	holds "$most" '(.command | test("^exedra format --striping equal:16384K .*--redundancy mirror DISK"))
		and .candidates[0].viewers == ([.candidates[].viewers] | max)
		and (.stripe_unit | .envelope_least_bytes <= .bytes and .bytes <= .envelope_most_bytes
		and .service_s.p95 <= 1 and .service_s.p50 < .service_s.p99)'
	holds "$most" '.choices | map([.redundancy, .failures_survived, .chosen]) == [["none", 0, false], ["mirror", 1, true]]'
	cheap=$(exedra plan --json --disks 2:nearline --goal memory --viewers 100)
	holds "$cheap" '.candidates[0] | .viewers >= 100 and .viewers < 106 and .memory_bytes < 140 * 1048576'
	holds "$(exedra plan --json --disks 2:cheetah --memory 130M)" '.candidates | all(.total_memory_bytes <= 130 * 1048576)
		and .[0].total_memory_bytes > 120 * 1048576 and .[0].memory_bytes < 55 * 1048576'
	holds "$(exedra plan --json --disks 48:cheetah --workload action)" '.stripe_unit
		| .partition_disks < 48 and .partition_viewers > .most_viewers'
	holds "$(exedra plan --json --disks 1:nearline --memory 110M)" '.candidates[0] | .meets_goal and .stride_bytes < 16 * 1048576'
	holds "$(exedra plan --json --disks 1:cheetah --memory 40M || true)" '.candidates[0].total_memory_bytes < 70 * 1048576'
	refuses 'no setting meets the goal' exedra plan --disks 1:cheetah --viewers 500
	refuses 'divides the 4 disks' exedra plan --raid degraded --parity-group 3
}

test_a_plan_gives_one_count_that_a_simulation_repeats_and_more_on_request() {
	local plan=(exedra plan --disks 2:cheetah --memory 200M) best

	best=$("${plan[@]}" --json | jq '.candidates[0]')
	same "$("${plan[@]}" | grep -Eo '[0-9]+ viewers')" "$(jq .viewers <<<"$best" | cut -d. -f1) viewers"
	# shellcheck disable=SC2046 # they are several words
	holds "$(exedra simulate --json --disks 2:cheetah --sharing off --runs 1 \
		$(jq -r '"--striping \(.striping) --stride \(.stride_bytes) --buffer \(.memory_bytes / 2)"' <<<"$best"))" \
		".active_streams | floor == $best.viewers"
	same "$("${plan[@]}" --explain | grep -Ec 'Shenoy and Vin|Zimmermann|What each --redundancy')" 3
}

test_with_no_load_it_finds_the_limit() {
	local most

	most=$(exedra simulate --json --runs 1 --sharing off --load 4 | jq .active_streams)
	holds "$(exedra simulate --json --runs 1)" ".bottleneck == \"disk\" and (.active_streams / $most - 1 | fabs) < 0.03"
	holds "$(exedra simulate --json --runs 1 --disks 1:cheetah --buffer 2G --workload action --sharing on --network 1000)" \
		'.bottleneck == "network" and .load > 8 and .active_streams > 140'
	exedra simulate --runs 1 --disks 1:cheetah --buffer 2G --workload action --sharing on | grep 'none; to find a limit, give --network'
}

test_what_is_too_large_to_simulate_is_refused() {
	yes 625000 | head -n 86400 >day || true
	ulimit -d 200000
	refuses 'simulating 10000 such titles would take .*G of memory.*at most [0-9]+ fit' exedra simulate --titles 10000 day
	refuses '^exedra: that is too large to simulate' exedra simulate --disks 256:nearline --redundancy parity2 day
	refuses '27 million viewers would come in one run' exedra simulate --disks 256:nearline --load 100
}

test_a_longer_round_carries_more_and_starts_later() {
	holds "$(paper --buffer 256M --runs 2 --lookahead 3 --sweep round=0.5,1,2)" '.results | map(.round_ms) == [500, 1000, 2000]
		and (map(.titles[0].rounds) == [3600, 1800, 900]) and (map(.titles[0].bytes) | unique | length == 1)
		and .[0].active_streams * 1.1 < .[1].active_streams and .[1].active_streams * 1.05 < .[2].active_streams
		and .[2].startup_delay_mean_s > 1.5 * .[1].startup_delay_mean_s'
	holds "$(exedra simulate --json --sharing off --disks 4:cheetah --redundancy mirror --kill 150 --load 30 \
		--warmup 100 --rounds 300 --habit mix --sweep round=0.5,2)" '.results | all(.viewers_stalled + .viewers_failed == 0 and .refused > 0)'
	printf '1000\n3000\n2000\n' >trace
	holds "$(paper --load 0.001 --runs 1 --warmup 0 --rounds 2 --round 0.5 trace)" \
		'.titles[0] | [.rounds, .bytes, .peak_round_bytes] == [6, 6000, 1500]'
	refuses '--round takes a number from 0.5 to 2' exedra simulate --habit open --round 3
}

test_timed_sweeps_take_less_than_is_reserved_and_less_with_long_strides() {
	holds "$(paper --time-sweeps --runs 1 --sweep stride=2M,16M)" '.results
		| all(.disk_busy_mean < .disk_time_mean and .disk_busy_mean > .network_mbit_per_s / 8 / 16.8 / 4)
		and .[1].disk_busy_mean < .[0].disk_busy_mean - 0.005'
	refuses 'needs --accounting paper' exedra simulate --time-sweeps
}

test_a_bad_setting_is_named() {
	refuses 'takes N:MODEL' paper --disks cheetah
	refuses "cannot be 'ssd'" paper --disks 2:ssd
	refuses 'at most 256 disks' paper --disks 200:cheetah,57:cheetah
	refuses '--load takes a number' paper --load nan
	refuses 'includes the warm-up' paper --rounds 100
	refuses 'must rise' paper --sweep load=1..0.1/0.1
	refuses 'at most 1000 values' paper --sweep seed=1..5000
	refuses "sweep cannot be 'colour'" paper --sweep colour=red
	refuses 'need a --sweep' paper --plot chart.svg
	refuses "no figure 'joy'" paper --sweep load=0.1 --plot chart.svg --figure joy
	refuses 'cannot store science-fiction.*--stride of' paper --striping group:8
	echo 1 >tiny
	refuses 'titles are so small' paper tiny
}

test_a_media_file_is_read_as_probe_reads_it() {
	local file=$FIXTURES/clip.mp4

	reads_as 6 "$(stat -c %s "$file")" "$file"
	reads_as 6 "$(stat -c %s "$file")" "$file.rounds"
}

test_traces_in_many_forms() {
	printf '\xef\xbb\xbf# a comment\r\n1000\r\n\r\n2.0e3 # another\r\n3000.0' >plain
	reads_as 3 6000 plain
	tail -c +4 plain | iconv -t UTF-16 >wide
	reads_as 3 6000 wide
	reads_as 3 6000 <(printf 'bytes\r1000\r2000\r3000\r')
	printf 'My film\n"No","Type","Size (bits)"\n1,I,8000\n2,P,"1600"\n3,B,800\n,,\n' >commas
	reads_as 2 1300 commas --fps 2
	printf 'time;length;psnr\n0,00;1000;41,5\n0,04;200;40,1\n' >semicolons
	reads_as 1 1200 semicolons --fps 30000/1001 --unit bytes
	reads_as 2 82 semicolons --fps 1 --unit bytes --column psnr
	printf '# Frame No.  Time [ms]  Size [Byte]\n-----\n0\t\t0.0\t700\n1\t\t40.0\t300\n' >tabbed
	reads_as 1 1000 tabbed --fps 25
	printf 'I 800\nP 80\n' >typed
	reads_as 1 110 typed --column 2 --unit bits --fps 25
}

test_an_ambiguous_or_broken_trace_is_named() {
	local options=(--column 2 --unit bytes --fps 25)

	printf '1 8000\n2 1600\n' >trace
	refuses '2 columns.*give --column' paper trace
	refuses 'bits or bytes; give --unit' paper trace --column 2
	refuses 'a frame or a second; give --fps' paper trace --column 2 --unit bits
	refuses 'from 1 to 2' paper trace --column 3
	refuses 'give --fps' paper <(printf 'Frame size\n100\n')
	refuses 'neither bytes nor bits' paper <(printf 'kB\n100\n')
	refuses 'thousands separators' paper <(printf '625,000\n900\n1,200,300\n') --column 1
	refuses ":1: '625.000' may have" paper <(printf '625.000\n700.100\n')
	refuses ":2: '12x' in column 2" paper <(printf '1 5\n2 12x\n3 5\n') "${options[@]}"
	refuses ':3: it has 1 columns' paper <(printf '1 5\n2 5\n3\n4 5\n5 5\n6 5\n') "${options[@]}"
	refuses ":4: 'Total' is not a number" paper <(printf '1 5\n2 5\n3 5\nTotal 15\n') "${options[@]}"
	refuses ":1: 'N/A' is not a number" paper <(printf 'N/A 5\n2 5\n3 5\n') "${options[@]}"
	refuses ':2: the size -5 is negative' paper <(printf '5\n-5\n')
	refuses 'every size is zero' paper <(echo 0)
	refuses 'no numbers' paper /dev/null
	refuses 'no numbers' paper <(printf 'film1.mkv\nfilm2.mkv\n')
	refuses 'cannot read missing' paper missing
}

test_published_traces() {
	local raw=$FIXTURES/traces/raw

	[ -d "$raw" ] || skip "no samples; set EXEDRA_SAMPLES"
	mean() {
		holds "$(paper --disks 1:nearline --runs 1 "${@:2}")" \
			".titles[0].mean_round_bytes / $1 - 1 | fabs < 0.005"
	}
	mean 90369 "$raw/tub_ard-news.txt" --column 4 --unit bytes --fps 25
	mean 3576993 "$raw/asu_terminator2_verbose" --fps 30
	mean 203579 "$raw/asu_starWars4_terse" --column 1 --unit bits --fps 30
}

run_tests
