// SPDX-License-Identifier: GPL-2.0
// The daemon's status, asked for each second.

const REFRESH_MS = 1000;
// Sweeps end at no fixed time, so rates are taken over several refreshes.
const RATE_SAMPLES = 8;
// A player that takes nothing for so long has paused, or has much in hand. The daemon cannot tell which.
const IDLE_SECONDS = 8;
const VIEWER_STATES = {waiting: "waiting for a seat", probing: "reading a little"};
const REDUNDANCIES = {none: "no redundancy", mirror: "mirrored", parity: "parity", parity2: "double parity"};

let samples = [], answeredAt = null;

function healthOf({disks, healthy, draining, titles_damaged: damaged}) {
	const those = state => disks.filter(disk => disk.state === state).map(disk => disk.index);
	const named = indexes => `disk${indexes.length > 1 ? "s" : ""} ${indexes.join(", ")}`;
	const failed = those("failed"), rebuilding = those("rebuilding");
	const troubles = [
		draining && "shutting down",
		failed.length && `${named(failed)} failed`,
		rebuilding.length && `rebuilding ${named(rebuilding)}`,
		damaged && `${count(damaged, "title")} damaged`,
	].filter(text => text);
	if (troubles.length)
		return [troubles.join("; "), failed.length || damaged ? "bad" : "warning"];
	return healthy ? ["healthy", "ok"] : ["needs attention", "warning"];
}

// One click selects all of a command.
function adviceItem(text) {
	return make("li", {}, ...text.split(/'(exedra [^']*)'/).map((part, index) => index % 2 ? make("code", {}, part) : part));
}

function showFullness({fullness, full_for_want_of: lacking, interfaces}) {
	const names = Object.keys(RESOURCES);
	const fullest = lacking ?? names.reduce((one, other) => fullness[other] > fullness[one] ? other : one);
	const unlimited = name => name === "network" && interfaces.every(link => !link.mbit_per_s);
	say("fullness", lacking ? "Full" : percent(fullness[fullest]), lacking ? "warning" : "");
	say("fullest", lacking ? `no ${RESOURCES[lacking]} left` : `full (${RESOURCES[fullest]})`);
	show($("resources"), names.map(name => make("label", {}, RESOURCES[name],
		make("progress", {value: fullness[name]}), make("span", {}, unlimited(name) ? "no limit" : percent(fullness[name])))));
}

function roundBars(disk, round) {
	return make("div", {class: "rounds", role: "img", "aria-label": "the time that is reserved in each coming round"},
		...disk.coming_us.map((us, ahead) => {
			const full = percent(us / disk.capacity_us);
			return make("span", {title: `round ${round + ahead}: ${full}`, style: `--full: ${full}`});
		}));
}

function timeLeft(seconds) {
	if (seconds === null)
		return "";
	return seconds < 7200 ? `, ${Math.ceil(seconds / 60)} min left` : `, ${Math.round(seconds / 3600)} h left`;
}

function diskRow(disk, now, before) {
	const elapsedUs = (now.round - before.round) * now.round_ms * 1000;
	const share = key => percent(Math.max(disk[key] - before.disks.find(old => old.index === disk.index)?.[key], 0) / elapsedUs);
	const state = disk.rebuild_progress === null ? disk.state :
		`${disk.state} ${percent(disk.rebuild_progress)}${timeLeft(disk.rebuild_seconds_left)}`;
	return row(`${disk.index}  ${disk.device ?? ""}`, make("span", {class: disk.state}, state),
		cell("free", size(disk.free_bytes)), cell("reserved", share("reserved_us")), cell("busy", share("busy_us")),
		disk.problem ? make("span", {class: "problem"}, disk.problem) : roundBars(disk, now.round));
}

function viewerRow({title, state, part}) {
	return row(title, state, make("progress", {value: part || 0, "aria-label": "how far"}));
}

function servedViewer(viewer) {
	const silent = viewer.state === "playing" && viewer.idle_seconds >= IDLE_SECONDS;
	return {
		title: viewer.title,
		state: silent ? "paused or buffered" : VIEWER_STATES[viewer.state] ?? viewer.state,
		part: viewer.position_bytes / viewer.bytes,
	};
}

// The page knows its own viewer better than the daemon does.
function showViewers(status) {
	const own = ownViewer(), unlisted = status.viewers_total - status.viewers.length;
	const others = status.viewers.filter(viewer => !viewer.own);
	const counted = status.viewers.filter(viewer => viewer.own && viewer.state === "playing").length;
	const mayBeUnlisted = unlisted > 0 && others.length === status.viewers.length;
	const rows = [...own ? [{...own, state: `${own.state} here`}] : [], ...others.map(servedViewer)];
	say("active", String(status.streams_active + (mayBeUnlisted ? 0 : (own?.state === "playing") - counted)));
	show($("viewers"), rows.map(viewerRow));
	say("more-viewers", unlisted > 0 ? `and ${unlisted} more` :
		rows.length ? "" : "Nothing is being sent. A player that has fetched all of its title is not listed.");
}

// The page's own token does not cover a recording, so with signed URLs there is no link.
function recordingName({name}) {
	const href = `./media/${escapePath(name)}${video.canPlayType("application/vnd.apple.mpegurl") ? "/index.m3u8" : ""}`;
	return links.status.includes("?") ? name : make("a", {href, "data-title": name, "data-recording": ""}, name);
}

function recordingRow(recording) {
	const [kind, state] = !recording.running ? ["quiet", "stopped"] :
		!recording.promised ? ["warning", "recording, with no reserved time"] :
		recording.over_peak_bytes ? ["warning", `recording, ${size(recording.over_peak_bytes)} over its peak`] :
		["ok", "recording"];
	const lost = `${duration(recording.lost_seconds)} in ${count(recording.gaps, "gap")}`;
	return row(recordingName(recording), make("span", {class: kind}, state),
		cell("peak", `${size(recording.peak_bytes_per_s)}/s`), cell("size", size(recording.bytes)),
		cell("back to", recording.oldest ? new Date(1000 * recording.oldest).toLocaleString() : "–"),
		cell("lost", recording.gaps ? make("span", {class: "warning"}, lost) : "none"));
}

function showStatus(now, before) {
	const elapsedMs = (now.round - before.round) * now.round_ms;
	say("health", ...healthOf(now));
	say("layout", [
		`${count(now.disks.length, "disk")}, ${REDUNDANCIES[now.redundancy]}`,
		now.spares.length && count(now.spares.length, "spare"),
		count(now.titles, "title"),
		`${size(now.free_bytes)} free`,
		now.scrub_progress !== null && `scrub ${percent(now.scrub_progress)}`,
		now.restripe_progress !== null && `restripe ${percent(now.restripe_progress)}`,
	].filter(text => text).join(" · "));
	show($("advice"), now.advice.map(adviceItem));
	showFullness(now);
	say("headroom", now.streams_headroom ? `≈${now.streams_headroom}` : "0");
	say("stalled", String(now.viewers_stalled), now.viewers_stalled ? "bad" : "ok");
	say("refused", String(now.streams_refused));
	say("rate", elapsedMs ? String(Math.round((now.bytes_sent - before.bytes_sent) / 125 / elapsedMs)) : "–");
	show($("disks"), now.disks.map(disk => diskRow(disk, now, before)));
	$("recording").hidden = !now.recordings.length;
	show($("recordings"), now.recordings.map(recordingRow));
	showViewers(now);
}

function showOutage({message}) {
	const sameDay = answeredAt?.toDateString() === new Date().toDateString();
	const since = sameDay ? answeredAt.toLocaleTimeString() : answeredAt?.toLocaleString();
	say("health", "disconnected", "bad");
	say("outage", since ? `No news since ${since}: ${message}. What is dimmed is from then.` : `No news: ${message}.`);
}

async function askStatus() {
	const text = await ask(withQuery(links.status, session));
	try {
		const status = JSON.parse(text);
		if (Array.isArray(status.disks))
			return status;
	} catch {}
	throw new Failure(NOT_THE_DAEMON);
}

async function refresh() {
	const status = await askStatus().catch(showOutage);
	setTimeout(refresh, REFRESH_MS);
	document.body.classList.toggle("stale", !status);
	if (!status) {
		// The daemon that comes back may have another catalogue.
		library.edition = null;
		samples = [];
		return;
	}
	answeredAt = new Date();
	say("outage", "");
	// A daemon that has restarted counts from zero.
	samples = [...samples.filter(old => old.round <= status.round), status].slice(-RATE_SAMPLES);
	showStatus(status, samples[0]);
	followLibrary(status.playlist_edition);
}

refresh();
