// SPDX-License-Identifier: GPL-2.0
// The page's own player. Any link with a data-title plays in it.

// A viewer is admitted or refused within three rounds, and a round is at most two seconds.
const ADMISSION_MS = 10000;
// A second failure so near to the last is the title's fault.
const SAME_PLACE_S = 5;
const RESOURCES = {disk: "disk time", buffer: "memory", network: "network"};

const video = document.querySelector("video");
// With a named session the daemon knows each seek for this viewer's, and marks them in its status.
const session = `session=${crypto.getRandomValues(new Uint32Array(4)).join("-")}`;
let watched = null;

function load() {
	video.hidden = false;
	video.src = withQuery(watched.url, session);
	video.play().catch(() => {});
}

function whyNotPlayed({status, message}) {
	const full = message.match(/^the server is full \((\w+)\)/);
	if (full)
		return `Not admitted: the server has no ${RESOURCES[full[1]] ?? full[1]} left for another viewer. Try again soon.`;
	return status === 404 ? "This title is no longer in the library." : `It cannot be played: ${message}.`;
}

// A player does not say why it has failed, so ask as it did. If that works, the cause may have passed.
video.onerror = async () => {
	const failed = watched, place = video.currentTime;
	const failure = await ask(video.src, {headOnly: true, patienceMs: ADMISSION_MS}).then(() => null, error => error);
	if (watched !== failed)
		return;
	if (!failure && !(Math.abs(place - watched.retriedAt) < SAME_PLACE_S)) {
		watched.retriedAt = place;
		load();
		video.currentTime = place;
		return;
	}
	video.hidden = true;
	say("playing", failure ? whyNotPlayed(failure) :
		"This browser cannot play the title. Copy its link into mpv or VLC.", "bad");
};

// With a key held down, the browser opens or saves the link as usual.
document.addEventListener("click", event => {
	const link = event.target.closest("a[data-title]");
	if (!link || event.button || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey)
		return;
	event.preventDefault();
	watched = {name: link.dataset.title, url: link.href, isRecording: "recording" in link.dataset};
	say("playing", watched.name, "quiet");
	load();
	video.scrollIntoView({block: "nearest"});
});

// This viewer, or null. The daemon cannot see a pause at once, nor a title that plays from the browser's buffer.
function ownViewer() {
	if (!watched || watched.isRecording || video.error || video.ended)
		return null;
	const state = video.paused ? "paused" : video.readyState ? "playing" : "starting";
	return {title: watched.name, state, part: video.currentTime / video.duration};
}
