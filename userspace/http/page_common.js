// SPDX-License-Identifier: GPL-2.0
// What the parts of the page share: making elements, writing figures, and asking the daemon.
"use strict";

// A request that has been silent for so long is given up.
const PATIENCE_MS = 4000;
const LONGEST_REASON = 200;

const links = document.currentScript.dataset;
const $ = id => document.getElementById(id);
const percent = part => Number.isFinite(part) ? `${Math.round(100 * part)}%` : "–";
const count = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const escapePath = path => path.split("/").map(encodeURIComponent).join("/");
const withQuery = (url, item) => `${url}${url.includes("?") ? "&" : "?"}${item}`;

function size(bytes) {
	const power = Math.floor(Math.log2(bytes || 1) / 10);
	return `${(bytes / 1024 ** power).toFixed(1)} ${["B", "KiB", "MiB", "GiB", "TiB", "PiB"][power]}`;
}

function duration(seconds) {
	const two = number => String(Math.floor(number) % 60).padStart(2, "0");
	return `${Math.floor(seconds / 3600)}:${two(seconds / 60)}:${two(seconds)}`;
}

// Strings among the children become text, never markup.
function make(tag, attributes, ...children) {
	const element = document.createElement(tag);
	for (const [name, value] of Object.entries(attributes))
		element.setAttribute(name, value);
	element.append(...children);
	return element;
}

const cell = (label, ...children) => make("td", label ? {"data-label": label} : {}, ...children);
const row = (...cells) => make("tr", {}, ...cells.map(it => it.tagName === "TD" ? it : cell("", it)));

// Gives parent these children, and touches only what differs, so that a selection and the focus stay.
function show(parent, children) {
	const wanted = children.map(child => child instanceof Node ? child : new Text(child));
	while (parent.childNodes.length > wanted.length)
		parent.lastChild.remove();
	wanted.forEach((fresh, index) => {
		const old = parent.childNodes[index];
		if (!old) {
			parent.append(fresh);
		} else if (old.nodeName !== fresh.nodeName || old instanceof Text) {
			if (!old.isEqualNode(fresh))
				old.replaceWith(fresh);
		} else if (!old.isEqualNode(fresh)) {
			for (const name of old.getAttributeNames().filter(name => !fresh.hasAttribute(name)))
				old.removeAttribute(name);
			for (const {name, value} of fresh.attributes)
				old.setAttribute(name, value);
			show(old, [...fresh.childNodes]);
		}
	});
}

function say(id, text, className) {
	show($(id), text === "" ? [] : [text]);
	if (className !== undefined)
		$(id).className = className;
}

// Its message can be shown. Its status is zero unless the answer was the daemon's own.
class Failure extends Error {
	constructor(message, status = 0) {
		super(message);
		this.status = status;
	}
}

// The daemon's errors are one short line of plain text. Anything else is from something in between.
async function failureOf(response) {
	const plain = response.headers.get("Content-Type")?.startsWith("text/plain");
	const text = plain ? (await response.text()).trim() : "";
	if (text && text.length <= LONGEST_REASON && !/[<\n]/.test(text) && ![502, 504].includes(response.status))
		return new Failure(text, response.status);
	return new Failure(`a proxy answered in the server's place, with error ${response.status}`);
}

// Returns the body as text, or with headOnly nothing. It throws only a Failure.
async function ask(url, {headOnly = false, patienceMs = PATIENCE_MS} = {}) {
	const asking = new AbortController();
	let timer, text = "";
	const waitAgain = () => {
		clearTimeout(timer);
		timer = setTimeout(() => asking.abort(), patienceMs);
	};
	try {
		waitAgain();
		const response = await fetch(url, {signal: asking.signal, cache: "no-store"});
		if (!response.ok)
			throw await failureOf(response);
		const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
		for (let part; !headOnly && !(part = await reader.read()).done; waitAgain())
			text += part.value;
		return text;
	} catch (error) {
		throw error instanceof Failure ? error :
			new Failure(asking.signal.aborted ? "the server does not answer" : "the server cannot be reached");
	} finally {
		clearTimeout(timer);
		asking.abort();
	}
}

const NOT_THE_DAEMON = "something other than the server has answered";
