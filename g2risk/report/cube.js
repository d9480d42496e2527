// Labelled arrays, and the labels that the reader has picked.
"use strict";
const report = JSON.parse(document.getElementById("data").textContent);
const picked = new Map();

for (const array of [...Object.values(report.details), ...Object.values(report.series)]) {
  const bytes = Uint8Array.from(atob(array.data), (letter) => letter.charCodeAt(0));
  array.values = new (array.bytes === 8 ? Float64Array : Float32Array)(bytes.buffer);
}

function labels(array, dim) {
  return array.labels[array.dims.indexOf(dim)];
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

// A user's text only ever enters the page as text.
function element(parent, tag, text = "", className = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text, className }));
}

// Plotly reads some HTML in its labels.
function literal(text) {
  return String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

function addPicker(dim, caption, startAtEnd, redraw) {
  const array = Object.values(report.details).find((candidate) => candidate.dims.includes(dim));
  if (!array) return;
  const choices = labels(array, dim);
  const select = element(element(document.querySelector("header"), "label", caption), "select");
  select.id = dim;
  choices.forEach((choice) => element(select, "option", choice));
  select.selectedIndex = startAtEnd ? choices.length - 1 : 0;
  picked.set(dim, choices[select.selectedIndex]);
  select.onchange = () => {
    picked.set(dim, choices[select.selectedIndex]);
    redraw();
  };
}
