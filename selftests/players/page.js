// SPDX-License-Identifier: GPL-2.0
// Use the daemon's page, through "proxy", as a visitor would. Each scene throws at what is wrong.
const PATIENCE_MS = 60000;

const one = selector => document.querySelector(selector);
const all = selector => [...document.querySelectorAll(selector)];
const text = selector => one(selector).innerText;
const titles = () => all("#titles a").map(link => link.textContent).join();
const viewers = () => all("#viewers tr").map(row => `${row.cells[0].textContent} ${row.cells[1].textContent}`).join();
const link = name => all("main a").find(it => it.textContent === name);
const wait = ms => new Promise(done => setTimeout(done, ms));
const misbehave = fault => fetch(`_/${fault}`, {method: "POST"});
const player = one("video");

function expect(test) {
	if (!test())
		throw new Error(`not true: ${test}, of: ${document.body.innerText}`);
}

async function soon(test) {
	const end = performance.now() + PATIENCE_MS;
	await until(() => test() || performance.now() > end);
	expect(test);
}

// It holds through so many of the page's own polls.
async function stays(test, polls) {
	const polled = () => performance.getEntriesByType("resource").filter(({name}) => name.includes("status.json")).length;
	const end = polled() + polls;
	await soon(() => expect(test) || polled() >= end);
}

async function guest(commands) {
	const outcome = await (await fetch("_/run", {method: "POST", body: commands})).text();
	if (outcome.trim() !== "0")
		throw new Error(`${commands}: ${outcome}`);
}

function search(words) {
	Object.assign(one("#search"), {value: words}).dispatchEvent(new Event("input"));
	return titles();
}

function play(name) {
	search(name);
	one("#titles a").click();
}

function isDimmed(element) {
	return !!element && (getComputedStyle(element).opacity < 0.7 && getComputedStyle(element).filter === "grayscale(1)" ||
		isDimmed(element.parentElement));
}

function isInSight(element) {
	const {left, right, top, bottom} = element.getBoundingClientRect();
	return left >= 0 && right <= innerWidth && top >= 0 && bottom <= innerHeight && bottom > top;
}

const fitsWidth = () => all("body *").every(element => element.getBoundingClientRect().right <= innerWidth) &&
	document.documentElement.scrollWidth <= innerWidth;

// As WCAG 2 defines it, for every piece of text that is shown.
function leastContrast() {
	const channels = colour => colour.match(/[\d.]+/g).map(Number);
	const light = colour => [0.2126, 0.7152, 0.0722].reduce((sum, weight, index) => {
		const part = colour[index] / 255;
		return sum + weight * (part <= 0.04045 ? part / 12.92 : ((part + 0.055) / 1.055) ** 2.4);
	}, 0.05);
	const behind = element => {
		const colour = element ? channels(getComputedStyle(element).backgroundColor) : [255, 255, 255];
		return colour[3] === 0 ? behind(element.parentElement) : colour;
	};
	const opacity = element => element ? getComputedStyle(element).opacity * opacity(element.parentElement) : 1;
	const hasText = element => element.checkVisibility() && [...element.childNodes].some(node => node.data?.trim());
	return Math.min(...all("body *").filter(hasText).map(element => {
		const back = behind(element), part = opacity(element);
		const fore = channels(getComputedStyle(element).color).map((it, index) => it * part + back[index] * (1 - part));
		return Math.max(light(fore) / light(back), light(back) / light(fore));
	}));
}

const scenes = {
	async idle() {
		expect(() => text("#health") === "healthy" && text("#active") === "0" && text("#fullness") === "0%");
		expect(() => all(".rounds span").length === 64 && text("#headroom").startsWith("≈") && !text("#outage"));
		expect(() => titles() === "Films/,Shows/,small.mp4,z<img src=x>.mp4");
		expect(() => performance.getEntriesByType("resource").every(({name}) => name.startsWith(location.origin)));
		expect(() => fitsWidth() && leastContrast() >= 4.5);
	},

	async library() {
		link("Shows/").click();
		await soon(() => titles() === "Season #1/" && text("#titles").includes("30 titles"));
		link("Season #1/").focus();
		link("Season #1/").click();
		await soon(() => text("#shown") === "1–25 of 30" && text("#folder") === "All / Shows / Season #1");
		expect(() => titles().startsWith("episode 1.mp4,episode 2.mp4,") && document.activeElement === one("#folder"));
		one("#next").focus();
		one("#next").click();
		expect(() => text("#shown") === "26–30 of 30" && titles().startsWith("episode 26.mp4,"));
		await stays(() => document.activeElement === one("#next"), 1);
		history.back();
		await soon(() => titles() === "Season #1/");

		for (const words of ["  amelie   A LODZ ", "Ame\u0301lie", "łódź films"])
			expect(() => search(words) === "Films/Amélie à Łódź.mp4");
		expect(() => search("amelie zz") === "" && text("#more-titles") === "No title matches.");

		search("mp4 z");
		link("Films/Amélie à Łódź.mp4").focus();
		await guest("exedra mv 'z<img src=x>.mp4' zebra.mp4");
		await soon(() => titles() === "Films/Amélie à Łódź.mp4,zebra.mp4");
		expect(() => document.activeElement === link("Films/Amélie à Łódź.mp4"));
		await guest("exedra mv zebra.mp4 'z<img src=x>.mp4'");
	},

	async modifiedClick() {
		let taken;
		addEventListener("click", event => {
			taken = event.defaultPrevented;
			event.preventDefault();
		});
		for (const key of ["ctrlKey", "metaKey", "shiftKey"]) {
			link("small.mp4").dispatchEvent(new MouseEvent("click", {bubbles: true, cancelable: true, [key]: true}));
			expect(() => taken === false && player.hidden);
		}
		link("small.mp4").click();
		expect(() => taken && !player.hidden);
	},

	async watching() {
		player.loop = true;
		play("small.mp4");
		await soon(() => viewers().includes("playing"));
		await stays(() => viewers() === "small.mp4 playing here" && text("#active") === "1" && !text("#more-viewers"), 2);

		play("long.mp4");
		await soon(() => viewers() === "Films/long.mp4 playing here" && text("#fullness") !== "0%");
		for (const seconds of [30, 10]) {
			player.currentTime = seconds;
			await stays(() => viewers() === "Films/long.mp4 playing here" && text("#active") === "1" && !text("#more-viewers"), 2);
		}
		player.pause();
		await soon(() => viewers() === "Films/long.mp4 paused here" && text("#active") === "0");
	},

	async full() {
		await guest("stop_daemon; serve 'lead = 2' 'pool = 1M'; read_at 300K -o /dev/null $URL/media/Films/long.mp4 &");
		await soon(() => text("#fullness") === "Full" && text("#fullest") === "no memory left");
		expect(() => all("#resources progress")[1].value > 0.5 && all("#resources progress")[0].value < 0.5);
		expect(() => viewers() === "Films/long.mp4 playing" && fitsWidth() && leastContrast() >= 4.5);
		play("long.mp4");
		await soon(() => text("#playing").startsWith("Not admitted: the server has no memory left"));
		await guest("stop_daemon; serve 'lead = 2'");
	},

	async missing() {
		await misbehave("hang-playlist");
		await guest("exedra mv small.mp4 moved.mp4");
		play("small.mp4");
		await soon(() => text("#playing") === "This title is no longer in the library.");
		await stays(() => text("#health") === "healthy", 2);
		await soon(() => text("#more-titles").includes("could not be read"));
		await misbehave("pass");
		await soon(() => search("moved") === "moved.mp4" && !text("#more-titles"));
		await guest("exedra mv moved.mp4 small.mp4");
		play("episode 30");
		await soon(() => text("#playing").startsWith("This browser cannot play the title."));
	},

	async disconnected() {
		await guest("read_at 300K -o /dev/null $URL/media/Films/long.mp4 &");
		await soon(() => viewers().includes("playing") && !isDimmed(one("#disks .ok")));
		await guest("stop_daemon");
		await soon(() => text("#health") === "disconnected");
		expect(() => /^No news since \d+:\d\d:\d\d.*cannot be reached/.test(text("#outage")));
		expect(() => ["#disks .ok", "#viewers", "#active", "#resources"].every(selector => isDimmed(one(selector))));
		play("small.mp4");
		await soon(() => text("#playing") === "It cannot be played: the server cannot be reached.");
		scrollTo(0, document.body.scrollHeight);
		expect(() => isInSight(one("#outage")) && fitsWidth());
		await guest("serve 'lead = 2'");
		await soon(() => text("#health") === "healthy" && !isDimmed(one("#disks .ok")) && !text("#outage"));
	},

	async proxy() {
		for (const [fault, reason] of [["hang", "does not answer"], ["error", "error 502"], ["login", "other than the server"]]) {
			await misbehave(fault);
			await soon(() => text("#outage").includes(reason) && isDimmed(one("#disks")));
			expect(() => !/<h|Bad Gateway/.test(document.body.innerText.replace("<img", "")));
			await misbehave("pass");
			await soon(() => text("#health") === "healthy");
		}
	},

	async degraded() {
		const agree = () => (text("#health") === "healthy") === all("#disks td:nth-child(2)").every(state => state.innerText === "ok");
		await guest("fault 1 dead 1; curl -so /dev/null -r 0-2000000 $URL/media/Films/long.mp4; eventually disk_is 1 failed");
		await soon(() => text("#health") === "disk 1 failed");
		expect(() => text("#disks .problem").length > 10 && fitsWidth() && leastContrast() >= 4.5);
		getSelection().selectAllChildren(one("#advice code"));
		await stays(() => /^exedra replace 1 \S+$/.test(getSelection()), 2);

		await guest("fault 1 dead 0; exedra replace --force --model cheetah 1 /dev/simdisk1 &");
		await soon(() => expect(agree) || text("#health") === "rebuilding disk 1");
		await soon(() => expect(agree) || text("#health") === "healthy");
	},
};

await misbehave("pass");
await soon(() => titles());
await scenes[new URLSearchParams(location.search).get("scene")]();
