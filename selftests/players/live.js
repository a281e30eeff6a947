// SPDX-License-Identifier: GPL-2.0
// Watch a recording live with hls.js, which comes before this script, and then seek back to before where that
// began. The page's fragment has its name, and the time at which its first frame was taken.
const video = document.body.appendChild(document.createElement("video"));
const [name, began] = location.hash.slice(1).split(","), WATCHED_S = 8, BACK_S = 15, REPLAYED_S = 2;
const hls = new Hls();
let behind = 0, waits = 0;

video.muted = true;
hls.loadSource(`media/${name}/index.m3u8`);
hls.attachMedia(video);
await video.play();
await until(() => video.currentTime > 0 && !video.seeking);
const first = video.currentTime;
video.onwaiting = () => waits++;
await until(() => {
	behind = Math.max(behind, Date.now() / 1000 - began - video.currentTime);
	return video.error || video.currentTime > first + WATCHED_S;
});
video.onwaiting = null;
const left = video.currentTime;
video.currentTime = left - BACK_S;
await until(() => !video.seeking);
const landed = video.currentTime;
await until(() => video.error || video.currentTime > landed + REPLAYED_S);
return video.error?.message ?? {behind: +behind.toFixed(1), waits, back: Math.round(left - landed)};
