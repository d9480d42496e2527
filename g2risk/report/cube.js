// Labelled arrays, and the labels that the reader has picked.
"use strict";
const report = JSON.parse(document.getElementById("data").textContent);
const picked = new Map();

for (const array of [...Object.values(report.details), ...Object.values(report.series)]) {
  const bytes = Uint8Array.from(atob(array.data), (letter) => letter.charCodeAt(0));
  array.values = new (array.bytes === 8 ? Float64Array : Float32Array)(bytes.buffer);
}

function everyLabel(array, dim) {
  return array.labels[array.dims.indexOf(dim)];
}

// Those that are not absent on a date.
function labels(array, dim, date = picked.get("as_of")) {
  if (dim === "as_of") return everyLabel(array, dim);
  const day = everyLabel(array, "as_of").indexOf(date);
  if (array.absent.as_of[day]) return [];
  const absent = new Set(array.absent[dim]?.[day]);
  return everyLabel(array, dim).filter((_, place) => !absent.has(place));
}

// Whether an array has anything on a date for the picked book, netting set and currency, or for any along `across`.
function has(array, across = "", date = picked.get("as_of")) {
  if (!array || array.absent.as_of[everyLabel(array, "as_of").indexOf(date)]) return false;
  return ["book", "netting_set", "currency"].every((dim) => dim === across || !array.dims.includes(dim) || labels(array, dim, date).includes(picked.get(dim)));
}

// Nested lists along the dimensions `free`. Every other one is fixed by `at`, or as picked.
function cut(array, free = [], at = {}) {
  if (free.length) {
    return labels(array, free[0]).map((label) => cut(array, free.slice(1), { ...at, [free[0]]: label }));
  }
  let offset = 0;
  array.dims.forEach((dim, axis) => {
    const place = array.labels[axis].indexOf(dim in at ? at[dim] : picked.get(dim));
    offset = offset * array.labels[axis].length + (place < 0 ? NaN : place);
  });
  return array.values[offset] ?? NaN;
}

// The labels along a dimension at which an array has a number. What one currency lacks is NaN.
function filled(array, dim, others) {
  if (!array.dims.includes("currency")) return labels(array, dim);
  return labels(array, dim).filter((label) => [cut(array, others, { [dim]: label })].flat().some(Number.isFinite));
}

// A user's text only ever enters the page as text.
function element(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

// Plotly reads some HTML in its labels.
function literal(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

// A picker offers the labels of the picked date. The function returned brings it up to date.
function addPicker(dim, caption, startAtEnd, redraw) {
  const arrays = Object.values(report.details).filter((array) => array.dims.includes(dim));
  if (!arrays.length) return () => {};
  const select = element(element(document.querySelector("header"), "label", caption), "select");
  select.id = dim;
  let choices = [], wanted;
  select.onchange = () => {
    wanted = choices[select.selectedIndex];
    redraw();
  };
  return () => {
    choices = [...new Set(arrays.flatMap((array) => labels(array, dim)))];
    select.replaceChildren();
    choices.forEach((choice) => element(select, "option", choice));
    select.parentNode.hidden = !choices.length;
    select.selectedIndex = choices.includes(wanted) ? choices.indexOf(wanted) : startAtEnd ? choices.length - 1 : 0;
    picked.set(dim, choices[select.selectedIndex]);
  };
}
