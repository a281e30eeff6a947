// SPDX-License-Identifier: GPL-2.0
// Use the daemon's page as a visitor would, and return what it showed.
const all = selector => [...document.querySelectorAll(selector)];
const texts = selector => all(selector).map(element => element.textContent);
const look = () => ({
	health: texts("#health")[0],
	active: texts("#active")[0],
	headroom: texts("#headroom")[0],
	titles: texts("#titles a"),
	viewer: texts("#viewers td")[0],
	bars: all(".rounds span").length,
	reserved: all(".rounds span").filter(bar => bar.style.getPropertyValue("--full") !== "0%").length,
});

await until(() => look().titles.length);
const idle = look();
Object.assign(all("#search")[0], {value: "MINUTE.MP4"}).dispatchEvent(new Event("input"));
const found = look().titles;
all("#titles a")[0].click();
await until(() => all("video")[0].currentTime > 3 && look().active !== "0");
const hosts = [...new Set(performance.getEntriesByType("resource").map(entry => new URL(entry.name).hostname))];
return {idle, found, playing: look(), hosts};
