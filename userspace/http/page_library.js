// SPDX-License-Identifier: GPL-2.0
// The library: the daemon's playlist, by folders or by a search, a page at a time.

const PAGE_ROWS = 25;
// After reading the playlist, it is left alone for so many times as long as that took.
const REST_FACTOR = 10;
// Letters whose accent Unicode does not part from them.
const PLAIN_LETTERS = {ß: "ss", æ: "ae", œ: "oe", ø: "o", đ: "d", ð: "d", þ: "th", ł: "l", ı: "i", ς: "σ", "’": "'"};
const ODD_LETTERS = new RegExp(`[${Object.keys(PLAIN_LETTERS).join("")}]`, "g");

const library = {titles: null, edition: null, loading: false, restsUntil: 0, problem: "", rows: [], page: 0};
const byName = new Intl.Collator(undefined, {numeric: true}).compare;
const plain = text => text.normalize("NFKD").replace(/\p{Mn}/gu, "").toLowerCase()
	.replace(ODD_LETTERS, letter => PLAIN_LETTERS[letter]);
const searchWords = () => plain($("search").value).split(/\s+/).filter(word => word);
const folderLink = (path, text) => make("a", {href: `#/${escapePath(path)}`}, text);

// It is in the address, so that Back works. It is empty, or ends with a slash.
function openFolder() {
	try {
		return decodeURIComponent(location.hash).match(/^#\/(.*\/)$/)?.[1] ?? "";
	} catch {
		return "";
	}
}

function found(words) {
	return library.titles.filter(title => {
		title.plain ??= plain(title.name);
		return words.every(word => title.plain.includes(word));
	}).map(title => ({title, text: title.name}));
}

function contents(folder) {
	const folders = new Map(), files = [];
	for (const title of library.titles.filter(({name}) => name.startsWith(folder))) {
		const rest = title.name.slice(folder.length), inner = rest.slice(0, rest.indexOf("/") + 1);
		if (inner)
			folders.set(inner, (folders.get(inner) ?? 0) + 1);
		else
			files.push({title, text: rest});
	}
	const inOrder = rows => rows.sort((one, other) => byName(one.text, other.text));
	return inOrder([...folders].map(([text, titles]) => ({text, titles, path: folder + text}))).concat(inOrder(files));
}

function libraryRow({title, text, titles, path}) {
	return title ? row(make("a", {href: title.url, "data-title": title.name}, text), duration(title.seconds)) :
		row(folderLink(path, text), count(titles, "title"));
}

function breadcrumbs(folder) {
	const parts = folder.split("/").slice(0, -1);
	return !folder ? [] : [folderLink("", "All"), ...parts.flatMap((part, index) =>
		[" / ", index + 1 < parts.length ? folderLink(`${parts.slice(0, index + 1).join("/")}/`, part) : part])];
}

function whyEmpty() {
	if (!library.titles)
		return "Reading the library…";
	if (!library.titles.length)
		return "No audio or video yet. Store some with “exedra add FILE”.";
	return searchWords().length ? "No title matches." : "This folder has no audio or video.";
}

function showLibrary() {
	const {rows} = library, pages = Math.ceil(rows.length / PAGE_ROWS);
	library.page = Math.max(Math.min(library.page, pages - 1), 0);
	const first = library.page * PAGE_ROWS, shown = rows.slice(first, first + PAGE_ROWS);
	show($("folder"), searchWords().length ? [`${count(rows.length, "title")} found in all folders`] : breadcrumbs(openFolder()));
	show($("titles"), shown.map(libraryRow));
	$("paging").hidden = pages < 2;
	say("shown", `${first + 1}–${first + shown.length} of ${rows.length.toLocaleString("en")}`);
	// A button that is really disabled would drop the focus.
	$("previous").ariaDisabled = library.page === 0;
	$("next").ariaDisabled = library.page + 1 >= pages;
	say("more-titles", library.problem || (rows.length ? "" : whyEmpty()));
}

function chooseRows(page) {
	const words = searchWords();
	library.rows = !library.titles ? [] : words.length ? found(words) : contents(openFolder());
	library.page = page;
	showLibrary();
}

function titlesOf(playlist) {
	if (!playlist.startsWith("#EXTM3U"))
		throw new Failure(NOT_THE_DAEMON);
	return [...playlist.matchAll(/^#EXTINF:(\d+),([^\n]*)\n(?:https?:\/\/[^/\n]*)?(\/[^\n]*)/gm)].map(
		([, seconds, name, path]) => ({seconds, name, url: `.${path}`}));
}

// Reads the playlist again if the daemon's is of another edition. Nothing waits for that.
async function followLibrary(edition) {
	const began = performance.now();
	if (edition === library.edition || library.loading || began < library.restsUntil)
		return;
	library.loading = true;
	try {
		Object.assign(library, {titles: titlesOf(await ask(links.playlist)), edition, problem: ""});
		library.restsUntil = began + (1 + REST_FACTOR) * (performance.now() - began);
	} catch (error) {
		library.problem = `The library could not be read: ${error.message}.`;
	}
	library.loading = false;
	chooseRows(library.page);
}

function turnPage(by) {
	library.page += by;
	showLibrary();
}

$("search").oninput = () => chooseRows(0);
$("previous").onclick = () => turnPage(-1);
$("next").onclick = () => turnPage(1);
window.onhashchange = () => {
	$("search").value = "";
	chooseRows(0);
	$("folder").focus();
};
showLibrary();
