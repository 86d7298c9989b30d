"use strict";
// The report's data, and the only way in which its text enters the page: as text nodes.

const byId = (id) => document.getElementById(id);
const report = JSON.parse(byId("data").textContent);

// Control and direction characters could make code read as something that it is not.
const UNSEEN = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u061c\u200e\u200f\u202a-\u202e\u2066-\u2069]/g;
const visible = (text) => text.replace(UNSEEN, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`);

/** `spec` is a tag with classes, such as "p.quiet". Children that are empty or false are left out. */
function make(spec, ...children) {
  const [tag, ...classes] = spec.split(".");
  const element = document.createElement(tag);
  element.classList.add(...classes);
  for (const child of children.flat().filter(Boolean)) {
    element.append(typeof child === "string" ? visible(child) : child);
  }
  return element;
}

/** A sentence that has names between backticks. */
function prose(sentence) {
  return sentence.split(/`([^`]*)`/).map((part, index) => (index % 2 ? make("code", part) : part));
}

const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
const placeOf = ({ file, line }) => (line ? `${file}:${line}` : file);

function centre(pane, element) {
  if (element) pane.scrollTop = element.offsetTop - (pane.clientHeight - element.offsetHeight) / 2;
}
