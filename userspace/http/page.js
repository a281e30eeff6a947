// SPDX-License-Identifier: GPL-2.0
"use strict";

const REFRESH_MS = 1000, PATIENCE_MS = 10000;
const SHOWN_TITLES = 200;
// Sweeps end at no fixed time, so rates are taken over several refreshes.
const RATE_SAMPLES = 8;

const links = document.currentScript.dataset;
const video = document.querySelector("video");
const $ = id => document.getElementById(id);
const percent = part => Number.isFinite(part) ? `${Math.round(100 * part)}%` : "–";
let titles = [], listed = -1, samples = [];

// Strings among the children become text, never markup.
function make(tag, properties, ...children) {
	const element = Object.assign(document.createElement(tag), properties);
	element.append(...children);
	return element;
}

const row = (...cells) => make("tr", {}, ...cells.map(cell => make("td", {}, cell)));

function size(bytes) {
	const power = Math.floor(Math.log2(bytes || 1) / 10);
	return `${(bytes / 1024 ** power).toFixed(1)} ${["B", "KiB", "MiB", "GiB", "TiB", "PiB"][power]}`;
}

function duration(seconds) {
	const two = number => String(Math.floor(number) % 60).padStart(2, "0");
	return `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}

async function get(url, options) {
	const response = await fetch(url, {signal: AbortSignal.timeout(PATIENCE_MS), ...options});
	if (!response.ok)
		throw new Error(await response.text());
	return response;
}

function play(event, title) {
	event.preventDefault();
	video.hidden = false;
	video.src = title.url;
	$("playing").textContent = title.name;
	video.play().catch(() => {});
}

// A player does not say why it has failed, so ask as it did.
video.onerror = async () => {
	const asking = new AbortController();
	$("playing").textContent = await get(video.src, {signal: asking.signal}).then(
		() => "This browser cannot play the title. Copy its link into mpv or VLC.",
		error => `Not admitted: ${error.message}`);
	asking.abort();
};

function showTitles() {
	const wanted = $("search").value.toLowerCase();
	const found = titles.filter(title => title.name.toLowerCase().includes(wanted));
	$("titles").replaceChildren(...found.slice(0, SHOWN_TITLES).map(title => row(
		make("a", {href: title.url, onclick: event => play(event, title)}, title.name),
		duration(title.seconds))));
	$("more-titles").textContent =
		!titles.length ? "No titles yet. Store one with “exedra add FILE”." :
		!found.length ? "No title matches." :
		found.length > SHOWN_TITLES ? `and ${found.length - SHOWN_TITLES} more` : "";
}

async function loadTitles() {
	const text = await (await get(links.playlist, {signal: null})).text();
	titles = [...text.matchAll(/^#EXTINF:(\d+),([^\n]*)\n[^\n]*?(\/media\/[^\n]*)/gm)].map(
		([, seconds, name, path]) => ({seconds, name, url: `.${path}`}));
	showTitles();
}

function showRounds(disk, round) {
	return make("div", {className: `rounds ${disk.state}`}, ...disk.coming_us.map((us, ahead) => {
		const full = percent(us / disk.capacity_us);
		return make("span", {title: `round ${round + ahead}: ${full}`, style: `--full: ${full}`});
	}));
}

function timeLeft(seconds) {
	if (seconds === null)
		return "";
	return seconds < 7200 ? `, ${Math.ceil(seconds / 60)} min left` : `, ${Math.round(seconds / 3600)} h left`;
}

function showDisk(disk, now, before) {
	const elapsedUs = (now.round - before.round) * now.round_ms * 1000;
	const share = key => percent(Math.max(disk[key] - before.disks.find(old => old.index === disk.index)?.[key], 0) / elapsedUs);
	const state = disk.rebuild_progress === null ? disk.state :
		`${disk.state} ${percent(disk.rebuild_progress)}${timeLeft(disk.rebuild_seconds_left)}`;
	return row(`${disk.index}  ${disk.device ?? ""}`,
		make("span", {className: disk.state, title: disk.problem ?? ""}, state),
		size(disk.free_bytes), share("reserved_us"), share("busy_us"), showRounds(disk, now.round));
}

function showViewers(status) {
	const unlisted = Math.max(status.responses, status.seats + status.seats_awaited) - status.viewers.length;
	$("viewers").replaceChildren(...status.viewers.map(viewer => row(viewer.title, viewer.state,
		make("progress", {max: viewer.bytes, value: viewer.position_bytes}))));
	$("more-viewers").textContent =
		unlisted > 0 ? `and ${unlisted} more` : status.viewers.length ? "" : "Nobody is watching.";
}

// The page's own token does not cover a recording, so with signed URLs there is no link.
function recordingName({name}) {
	const path = name.split("/").map(encodeURIComponent).join("/");
	const url = `./media/${path}${video.canPlayType("application/vnd.apple.mpegurl") ? "/index.m3u8" : ""}`;
	return links.status.includes("?") ? name : make("a", {href: url, onclick: event => play(event, {name, url})}, name);
}

function showRecording(recording) {
	const [className, state] = !recording.running ? ["quiet", "stopped"] :
		!recording.promised ? ["warning", "recording, with no reserved time"] :
		recording.over_peak_bytes ? ["warning", `recording, ${size(recording.over_peak_bytes)} over its peak`] :
		["ok", "recording"];
	const lost = `${duration(recording.lost_seconds)} in ${recording.gaps} gap${recording.gaps === 1 ? "" : "s"}`;
	return row(recordingName(recording), make("span", {className}, state), `${size(recording.peak_bytes_per_s)}/s`,
		size(recording.bytes), recording.oldest ? new Date(1000 * recording.oldest).toLocaleString() : "–",
		recording.gaps ? make("span", {className: "warning"}, lost) : "none");
}

function showHealth(className, textContent) {
	Object.assign($("health"), {className, textContent});
}

function showStatus(now, before) {
	const elapsedMs = (now.round - before.round) * now.round_ms;
	showHealth(now.healthy && !now.draining ? "ok" : "warning",
		now.draining ? "shutting down" : now.healthy ? "healthy" : "needs attention");
	$("layout").textContent = [
		`${now.disks.length} disks${{none: "", mirror: ", mirrored", parity: ", parity", parity2: ", double parity"}[now.redundancy]}`,
		...now.spares.length ? [`${now.spares.length} spare`] : [],
		`${now.titles} title${now.titles === 1 ? "" : "s"}`,
		...now.scrub_progress === null ? [] : [`scrub ${percent(now.scrub_progress)}`],
		...now.restripe_progress === null ? [] : [`restripe ${percent(now.restripe_progress)}`],
	].join(" · ");
	$("advice").replaceChildren(...now.advice.map(text => make("li", {}, text)));
	$("active").textContent = now.streams_active;
	$("headroom").textContent = now.streams_headroom && `≈${now.streams_headroom}`;
	Object.assign($("stalled"), {textContent: now.viewers_stalled, className: now.viewers_stalled ? "bad" : "ok"});
	$("refused").textContent = now.streams_refused;
	$("rate").textContent = elapsedMs ? Math.round((now.bytes_sent - before.bytes_sent) / 125 / elapsedMs) : "–";
	$("pool").textContent = percent(now.pool_reserved_now_bytes / now.pool_bytes);
	$("disks").replaceChildren(...now.disks.map(disk => showDisk(disk, now, before)));
	$("recording").hidden = !now.recordings.length;
	$("recordings").replaceChildren(...now.recordings.map(showRecording));
	showViewers(now);
}

async function refresh() {
	try {
		const status = await (await get(links.status)).json();
		// A daemon that has restarted counts from zero.
		samples = [...samples.filter(old => old.round <= status.round), status].slice(-RATE_SAMPLES);
		showStatus(status, samples[0]);
		if (status.titles !== listed) {
			await loadTitles();
			listed = status.titles;
		}
	} catch (error) {
		showHealth("bad", `no answer: ${error.message}`);
	}
	setTimeout(refresh, REFRESH_MS);
}

$("search").oninput = showTitles;
refresh();
