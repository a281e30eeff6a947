// SPDX-License-Identifier: GPL-2.0
// Play the title that the page's fragment names, seek to its middle, pause and resume.
// Return each step that works.
const player = document.body.appendChild(document.createElement("video")), steps = [];

async function reach(seconds, step) {
	await until(() => player.error || player.currentTime > seconds && !player.seeking);
	steps.push(player.error?.message ?? step);
}

Object.assign(player, {muted: true, src: `media/${location.hash.slice(1)}`});
await player.play();
const stride = Math.min(player.duration / 10, 1.5), middle = player.duration / 2;
await reach(stride, "played");
player.currentTime = middle;
await reach(middle + stride, "sought");
player.pause();
await new Promise(done => setTimeout(done, 4000));
await player.play();
await reach(middle + 3 * stride, "resumed");
return player.getVideoPlaybackQuality().totalVideoFrames > 5 ? steps : [...steps, "blank"];
