// The page's data, and small tools. Ids and names reach the page only as text nodes, or through `plain`.
"use strict";

const byId = (id) => document.getElementById(id);
const upTo = (count) => Array.from({ length: count }, (_, index) => index);

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  for (const child of children.flat()) made.append(child);
  return made;
}

/** Plotly reads some tags in its labels. */
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const shortened = (text) => (text.length > 40 ? text.slice(0, 39) + "…" : text);

/** Undoes packing.py. */
async function unpack({ text, numbers }) {
  const binary = atob(numbers);
  const zipped = new Uint8Array(binary.length);
  for (let i = 0; i < binary.length; i++) zipped[i] = binary.charCodeAt(i);
  const stream = new Response(zipped).body.pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const bytes = new Uint8Array(planes.length);
  const count = planes.length / 4;
  for (let plane = 0; plane < 4; plane++) {
    for (let i = 0; i < count; i++) bytes[4 * i + plane] = planes[plane * count + i];
  }
  const all = new Float32Array(bytes.buffer);
  return JSON.parse(text, (_, value) => (value?.packed ? all.subarray(...value.packed) : value));
}

/** A frame is a place on the slider. A column that does not change has one frame only. */
function cell(table, column, row, frame) {
  const value = column.values[column.values.length > table.size ? frame * table.size + row : row];
  return column.options ? (column.options[value] ?? "") : value;
}

/** One frame of the column with this key, if the table has it. */
function valuesOf(table, key, frame) {
  const values = table.columns.find((column) => column.key === key)?.values;
  return values?.length > table.size ? values.subarray(frame * table.size, (frame + 1) * table.size) : values;
}

const idsOf = (table) => table.columns[0].values;
const formats = [];

function formatted(value, decimals) {
  if (typeof value === "string") return value;
  if (!Number.isFinite(value)) return "–";
  formats[decimals] ??= new Intl.NumberFormat("en", {
    minimumFractionDigits: decimals,
    maximumFractionDigits: decimals,
  });
  return formats[decimals].format(Math.abs(value) < 0.5 * 10 ** -decimals ? 0 : value);
}

const FONT = { family: "system-ui, sans-serif", size: 12, color: "#1d2733" };
const PLOT_OPTIONS = { responsive: true, displaylogo: false, typesetMath: false, showTips: false };
