# SPDX-License-Identifier: GPL-2.0
# Reads one disk's blkparse output. Fails unless each sweep's reads go to the
# drive in ascending order, with at most two extents for a stream.

function fault(why) {
	print "check-sweeps: " why ": " $0
	faults++
}

$6 == "m" && / exedra round / {
	sweeping = 1
	sweeps++
	head = announced = 0
	split("", extents)
	split("", end_of)
}

$6 == "m" && / exedra stream / {
	announced++
	owner[announced] = $(NF - 4)
	first[announced] = $(NF - 2)
	last[announced] = $(NF - 2) + $NF
	left[announced] = $NF
}

$6 == "m" && / exedra end / {
	sweeping = 0
}

$6 == "D" && sweeping {
	# Two streams may read the same sectors, and then their requests interleave.
	for (i = 1; i <= announced; i++)
		if (left[i] && $8 == last[i] - left[i])
			break
	if (i > announced) {
		fault("no stream asked for this")
		next
	}
	if (first[i] < head)
		fault("the arm goes back")
	head = first[i]
	left[i] -= $10
	requests++
	if (end_of[owner[i]] != $8 && ++extents[owner[i]] > 2)
		fault("a third extent")
	end_of[owner[i]] = $8 + $10
}

END {
	printf "{\"sweeps\": %d, \"requests\": %d, \"faults\": %d}\n", sweeps, requests, faults
	exit faults > 0
}
