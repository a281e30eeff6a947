// SPDX-License-Identifier: GPL-2.0
// Play the package that the page's fragment names with hls.js or dash.js, whichever comes before this
// script. Switch up, seek to the middle and switch down. Return each step that works, and each error.
const video = document.body.appendChild(document.createElement("video")), steps = [];
const url = location.hash.slice(1), LOW = 160, HIGH = 320;
let choose;

async function reach(seconds, width, step) {
	await until(() => video.error || video.currentTime > seconds && !video.seeking && video.videoWidth == width);
	steps.push(video.error?.message ?? step);
}

video.muted = true;
if (globalThis.Hls) {
	const hls = new Hls({startLevel: 0, cmcd: url.includes("fmp4") ? {} : undefined});

	hls.on(Hls.Events.ERROR, (_, error) => error.type == Hls.ErrorTypes.NETWORK_ERROR && error.details != "aborted" && steps.push(error.details));
	hls.on(Hls.Events.MANIFEST_PARSED, () => hls.loadLevel = 0);
	hls.loadSource(url);
	hls.attachMedia(video);
	choose = level => hls.currentLevel = level;
} else {
	const dash = dashjs.MediaPlayer().create();

	dash.updateSettings({streaming: {abr: {autoSwitchBitrate: {video: false}, initialBitrate: {video: 1}}}});
	dash.on(dashjs.MediaPlayer.events.ERROR, event => steps.push(event.error.message));
	dash.initialize(video, url, false);
	choose = level => dash.setRepresentationForTypeByIndex("video", level, true);
}
await until(() => video.readyState || steps.length);
await video.play();
await reach(1, LOW, "played");
choose(1);
await reach(video.currentTime + 1, HIGH, "up");
video.currentTime = 40;
await reach(41, HIGH, "sought");
choose(0);
await reach(video.currentTime + 1, LOW, "down");
return video.webkitAudioDecodedByteCount ? steps : [...steps, "silent"];
