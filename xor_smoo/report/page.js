"use strict";
// Users' names reach the page only as text nodes, or through `inert` on their way to Plotly.

const data = JSON.parse(document.getElementById("data").textContent);
const [BLUE, VERMILION, GREEN] = ["#0072B2", "#D55E00", "#009E73"];
const CONFIG = { displayModeBar: false, responsive: true };
const FIRST_ROWS = 100;
const TOP_ROWS = 10;
const LARGE_MAP = data.map?.links.length > 2000;
const REST_MILLISECONDS = 150;
const state = { plan: data.first, shown: [], across: 0, up: data.main, rows: FIRST_ROWS };

const byId = (id) => document.getElementById(id);
const range = (size) => Array.from({ length: size }, (_, place) => place);
const inert = (text) => text.replace(/[&<>%]/g, (character) => `&#${character.charCodeAt(0)};`);
const bytes = (text) => Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
const figure = (x) => (Number.isFinite(x) ? String(Number(x.toPrecision(3))) : "–");

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function table(caption, headings, rows) {
  const row = (tag, cells) => element("tr", ...cells.map((cell) => element(tag, cell)));
  const body = element("tbody");
  for (const cells of rows) body.append(row("td", cells));
  const title = caption ? [element("caption", caption)] : [];
  return element("table", ...title, element("thead", row("th", headings)), body);
}

function has(row, place) {
  const plan = data.plans[row];
  plan.bytes ??= bytes(plan.bits);
  return (plan.bytes[place >> 3] >> (place & 7)) & 1;
}

const selected = () => range(data.names.length).filter((place) => has(state.plan, place));

/** Undo the packing of numbers as 16-bit floats of their signed square roots. */
function unpacked(packed) {
  packed.numbers ??= Float64Array.from(new Uint16Array(bytes(packed.roots).buffer), (half) => {
    const [exponent, fraction] = [(half >> 10) & 31, (half & 1023) / 1024];
    const root = (exponent ? 1 + fraction : 2 * fraction) * 2 ** (exponent - 30);
    return exponent === 31 ? NaN : (half >> 15 ? -1 : 1) * root * root * packed.scale;
  });
  return packed.numbers;
}

/** Return the plan nearest to the chosen one at which the effects were worked out. */
function anchor() {
  const rows = Object.keys(data.reasons.effects).map(Number);
  const close = [state.plan, ...data.nearby[state.plan]].find((row) => row in data.reasons.effects);
  const distance = (row) => Math.abs(row - state.plan);
  return close ?? rows.reduce((best, row) => (distance(row) < distance(best) ? row : best));
}

/** Describe decisions: each one's costs, the change in each count if it is flipped, and its worth. */
function appraised(places) {
  const { costs = {}, counts = [], rivals = {}, effects } = data.reasons ?? {};
  const at = effects ? anchor() : 0;
  return places.map((place) => {
    const taken = has(state.plan, place);
    const replaced = (row) => (rivals[place] ?? []).filter((rival) => has(row, rival));
    const net = (values) => replaced(state.plan).reduce((sum, k) => sum - values[k], values[place]);
    const changes = counts.map((_, k) => {
      const values = unpacked(effects[at][k]);
      // An effect was stored net of the rival that the anchor has.
      const gross = (item) =>
        values[item] + ((rivals[item] ?? []).filter((r) => has(at, r)).map((r) => values[r])[0] ?? 0);
      return taken ? -gross(place) : replaced(state.plan).reduce((sum, r) => sum - gross(r), gross(place));
    });
    const own = Object.values(costs).map(net);
    const share = (column, k) => (data.axes[column].sign * changes[k] || 0) / (Math.abs(data.plans[state.plan].at[column]) || 1);
    const gain = counts.reduce((sum, column, k) => sum + share(column, k), 0);
    const price = own.reduce((sum, cost) => sum + Math.abs(cost), 1e-12);
    const nearby = data.nearby[state.plan].filter((row) => has(row, place)).length;
    return { place, own, changes, nearby, worth: ((taken ? -1 : 1) * gain) / price };
  }).sort((a, b) => b.worth - a.worth);
}

function headings(word) {
  const { costs = {}, counts = [] } = data.reasons ?? {};
  const name = (column) => data.axes[column].name;
  return ["name", ...Object.keys(costs).map(name), ...counts.map((k) => `${name(k)} ${word} it`), "nearby plans with it"];
}

function cells(item) {
  const signed = (x) => (x > 0 ? "+" : "") + figure(x);
  const cost = (x) => String(Number(x.toPrecision(12)));
  const nearby = `${item.nearby} of ${data.nearby[state.plan].length}`;
  return [data.names[item.place], ...item.own.map(cost), ...item.changes.map(signed), nearby];
}

function showItems() {
  const items = appraised(selected());
  const listed = table("", headings("without"), items.slice(0, state.rows).map(cells));
  byId("items").replaceChildren(items.length ? listed : element("p", "This plan takes nothing."));
  byId("more").hidden = items.length <= state.rows;
  byId("more").textContent = `Show all ${items.length} items`;
  if (!data.reasons) return;
  const basis = anchor() === state.plan ? "" : " They were worked out for a similar plan.";
  const kind = data.reasons.exact && !basis ? "exact" : "estimates";
  byId("basis").textContent = `Those that do most for their cost come first. The changes are ${kind}.${basis}`;
  const others = range(data.names.length).filter((k) => !has(state.plan, k) && !data.reasons.fixed.includes(k));
  const best = appraised(others).filter((item) => item.worth > 0).slice(0, TOP_ROWS);
  byId("left-out").replaceChildren(best.length ? table("The best items left out", headings("with"), best.map(cells)) : "");
  byId("at-risk").replaceChildren(...data.reasons.losses.map((loss) => {
    const [before, after] = [unpacked(loss.before), unpacked(loss.after[anchor()])];
    const worst = range(after.length).filter((k) => before[k] > 0).sort((a, b) => after[b] - after[a]);
    const rows = worst.slice(0, TOP_ROWS).map((k) => [data.map.nodeNames[k], figure(before[k]), figure(after[k])]);
    return table("Who is still most at risk", ["node", `${loss.name} before`, `${loss.name} after`], rows);
  }));
}

function download() {
  const quoted = (cell) => `"${cell.replace(/^(?=\s*[=+\-@'])/, "'").replaceAll('"', '""')}"`;
  const line = (row) => row.map((cell, k) => (k && /^[-+]?[\d.e+-]+$/.test(cell) ? cell : quoted(cell))).join(",");
  const lines = [headings("without"), ...appraised(selected()).map(cells)].map(line);
  const link = element("a");
  link.href = URL.createObjectURL(new Blob(["\ufeff" + lines.join("\r\n") + "\r\n"], { type: "text/csv" }));
  link.download = `plan-${state.plan + 1}.csv`;
  link.click();
}

function axisLayout(column, points) {
  const axis = data.axes[column];
  const places = points.map((at) => (axis.log ? Math.log10(at[column]) : at[column])).filter(Number.isFinite);
  const [low, high] = [Math.min(...places), Math.max(...places)];
  const margin = (high - low || Math.abs(high) || 1) / 14;
  const title = { text: `${inert(axis.title)} (${axis.sign > 0 ? "more" : "less"} is better)` };
  const digits = Math.abs(axis.log ? Math.max(-low, high) : Math.log10(Math.max(-low, high)));
  const ticks = digits < 7 ? { exponentformat: "none", separatethousands: true, minorloglabels: "complete" } : { exponentformat: "power" };
  if (axis.log && high - low < 3) ticks.dtick = high - low < 1 ? "D1" : "D2";
  return { title, type: axis.log ? "log" : "linear", range: [low - margin, high + margin], zeroline: false, automargin: true, ...ticks };
}

/** Return the outline of all that is no better than one of the points, as far as `limits`. */
function staircase(points, limits) {
  const signs = [state.across, state.up].map((column) => data.axes[column].sign);
  const clipped = (x, k) => Math.min(Math.max(x, limits[k][0]), limits[k][1]);
  const worst = signs.map((sign, k) => limits[k][sign > 0 ? 0 : 1]);
  const steps = points.map((at) => [at[state.across], at[state.up]].map(clipped));
  steps.sort((a, b) => signs[0] * (b[0] - a[0]));
  const outline = [];
  let level = worst[1];
  for (const [x, y] of steps) {
    if (signs[1] * (y - level) <= 0) continue;
    outline.push([x, level], [x, y]);
    level = y;
  }
  return [...outline, [worst[0], level]];
}

function drawFront() {
  const { across, up } = state;
  const all = [...data.plans, ...data.starts].map((plan) => plan.at);
  const layout = {
    xaxis: axisLayout(across, all), yaxis: axisLayout(up, all), hovermode: "closest", dragmode: false,
    margin: { t: 10, r: 10, b: 40, l: 50 }, legend: { orientation: "h", y: 1, yanchor: "bottom" },
  };
  const dots = (plans, name, marker) => ({
    x: plans.map((plan) => plan.at[across]), y: plans.map((plan) => plan.at[up]), name, marker, mode: "markers", hoverinfo: "text",
    text: plans.map((plan) => data.axes.map((axis, k) => inert(`${axis.name}: ${plan.texts[k]}`)).join("<br>")),
  });
  const size = Math.max(4, Math.min(9, 70 / Math.sqrt(data.plans.length)));
  const traces = [
    { ...dots(state.shown.map((row) => data.plans[row]), "plans", { color: BLUE, size }), customdata: state.shown },
    ...data.starts.map((start) => dots([start], inert(start.label), { color: GREEN, size: 12, symbol: "diamond" })),
    dots([data.plans[state.plan]], "chosen", { color: VERMILION, size: 17, symbol: "star" }),
  ];
  if (data.corners.length && across !== up) {
    const limits = [layout.xaxis, layout.yaxis].map((axis) => axis.range.map((x) => (axis.type === "log" ? 10 ** x : x)));
    const band = [...staircase(data.plans.map((plan) => plan.at), limits), ...staircase(data.corners, limits).reverse()];
    traces.unshift({
      x: band.map((at) => at[0]), y: band.map((at) => at[1]), name: "not ruled out", mode: "lines",
      fill: "toself", fillcolor: "rgba(230,159,0,0.3)", line: { width: 0 }, hoverinfo: "skip",
    });
  }
  return Plotly.react("front", traces, layout, CONFIG);
}

function lines(links, name, line) {
  const trace = { x: [], y: [], name, line, mode: "lines", hoverinfo: "skip" };
  for (const link of links) {
    data.map.links[link].forEach((place, k) => (k % 2 ? trace.y : trace.x).push(place));
    trace.x.push(null);
    trace.y.push(null);
  }
  return trace;
}

function drawMap() {
  const { links, candidates, nodes, nodeNames, supplies, assets } = data.map;
  const marks = (places, name, marker, text = places.map((k) => inert(nodeNames[k]))) => ({
    x: places.map((k) => nodes[2 * k]), y: places.map((k) => nodes[2 * k + 1]), name, marker, text, mode: "markers", hoverinfo: "text",
  });
  const [taken, unbuilt] = [selected().map((place) => assets[place]), new Set(candidates)];
  const width = LARGE_MAP ? 0.6 : 1.3;
  data.map.backdrop ??= [
    lines(range(links.length).filter((k) => !unbuilt.has(k)), "links", { color: "#aaa", width }),
    lines(candidates, "possible new links", { color: "#777", width, dash: "dash" }),
  ];
  const loss = data.reasons?.losses[0];
  const after = loss ? unpacked(loss.after[anchor()]) : [];
  const worst = range(after.length).filter((k) => after[k] > 0).sort((a, b) => after[b] - after[a]).slice(0, 150);
  const size = worst.map((k) => 3 + 26 * Math.sqrt(after[k] / loss.before.scale));
  const traces = [
    ...data.map.backdrop,
    lines(taken.filter((k) => k < links.length), "in the plan", { color: VERMILION, width: 3 * width }),
    marks(worst, "loss that remains", { color: BLUE, size, opacity: 0.5 }, worst.map((k) => inert(`${nodeNames[k]}: ${figure(after[k])}`))),
    marks(taken.filter((k) => k >= links.length).map((k) => k - links.length), "nodes in the plan", { color: VERMILION, size: 17, symbol: "square" }),
    marks(supplies, "supply", { color: "#000", size: LARGE_MAP ? 6 : 11, symbol: "triangle-up" }),
  ];
  data.map.layout ??= {
    xaxis: { visible: false }, yaxis: { visible: false, scaleanchor: "x" }, dragmode: "pan", uirevision: 1, hovermode: "closest",
    margin: { t: 0, r: 0, b: 0, l: 0 }, legend: { orientation: "h", y: 1, yanchor: "bottom" },
  };
  return Plotly.react("map", traces, data.map.layout, { ...CONFIG, scrollZoom: true });
}

/** A large map is slow to draw, so it waits until the choice has come to rest. */
function updateMap() {
  clearTimeout(state.mapTimer);
  if (LARGE_MAP) state.mapTimer = setTimeout(drawMap, REST_MILLISECONDS);
  else drawMap();
}

function zoom(factor) {
  const scaled = ([low, high]) => [-1, 1].map((side) => (low + high + side * factor * (high - low)) / 2);
  const { xaxis, yaxis } = byId("map").layout;
  Plotly.relayout("map", { "xaxis.range": scaled(xaxis.range), "yaxis.range": scaled(yaxis.range) });
}

function choose(row) {
  const plan = data.plans[(state.plan = row)];
  const among = state.shown.length === data.plans.length ? "" : `; ${state.shown.length} within the ranges`;
  byId("position").textContent = `Plan ${row + 1} of ${data.plans.length}${among}`;
  Object.assign(byId("slider"), { max: Math.max(state.shown.length - 1, 0), value: state.shown.indexOf(row), disabled: !state.shown.length });
  byId("slider").setAttribute("aria-valuetext", data.axes.map((axis, k) => `${axis.name} ${plan.texts[k]}`).join(", "));
  const pairs = [...data.axes.map((axis, k) => [axis.name, plan.texts[k]]), ["items", String(selected().length)]];
  byId("values").replaceChildren(...pairs.map(([name, text]) => element("div", element("dt", name), element("dd", text))));
  byId("bound").textContent = plan.bound ?? "";
  showItems();
  drawFront();
  if (data.map) updateMap();
}

/** List the plans within the ranges along the horizontal axis, and keep the choice among them. */
function filter() {
  const limits = [...byId("filters").querySelectorAll("div")].map((row) => [...row.querySelectorAll("input")].map((input) => input.valueAsNumber));
  const within = (row) => limits.every(([low, high], k) => !(data.plans[row].at[k] < low || data.plans[row].at[k] > high));
  const place = (row) => data.plans[row].at[state.across];
  state.shown = range(data.plans.length).filter(within).sort((a, b) => place(a) - place(b));
  choose(state.shown.includes(state.plan) ? state.plan : (state.shown[state.shown.length >> 1] ?? state.plan));
}

function offerFilters() {
  byId("axes").hidden = byId("filters").hidden = false;
  for (const side of ["across", "up"]) {
    byId(side).append(...data.axes.map((axis) => element("option", axis.name)));
    byId(side).selectedIndex = state[side];
    byId(side).onchange = (event) => { state[side] = event.target.selectedIndex; filter(); };
  }
  data.axes.forEach((axis, k) => {
    const places = data.plans.map((plan) => plan.at[k]);
    const inputs = [["least", Math.min(...places)], ["most", Math.max(...places)]].map(([word, end]) =>
      Object.assign(element("input"), { type: "number", step: "any", placeholder: figure(end), ariaLabel: `${axis.title} at ${word}`, oninput: filter }));
    byId("filters").append(element("div", element("span", axis.title), ...inputs));
  });
}

function drawHistory() {
  byId("history").hidden = false;
  const [x, y] = [0, 1].map((k) => data.history.map((moment) => moment[k]));
  const yaxis = { title: { text: "proved factor γ" }, type: Math.max(...y) > 10 ? "log" : "linear", minorloglabels: "complete", automargin: true };
  const layout = { xaxis: { title: { text: "seconds" }, rangemode: "tozero" }, yaxis, margin: { t: 10, r: 10, b: 40, l: 50 }, dragmode: false };
  Plotly.newPlot("history", [{ x, y, mode: "lines+markers", marker: { size: 4 }, line: { shape: "hv", color: BLUE } }], layout, CONFIG);
}

function start() {
  byId("proved").textContent = data.proved;
  for (const id of ["notes", "comparisons"]) byId(id).append(...data[id].map((text) => element("p", text)));
  if (data.plans.length) {
    byId("choice").hidden = byId("contents").hidden = false;
    byId("beyond").hidden = !data.reasons;
    byId("place").hidden = !data.map;
    const others = range(data.axes.length).filter((k) => k !== data.main);
    state.across = others.find((k) => data.axes[k].cost) ?? others[0] ?? 0;
    if (data.axes.length > 2) offerFilters();
    filter();
    byId("front").on("plotly_click", ({ points }) => points[0].customdata === undefined || choose(points[0].customdata));
  }
  if (data.history.length) drawHistory();
  byId("slider").oninput = (event) => choose(state.shown[event.target.valueAsNumber]);
  byId("more").onclick = () => { state.rows = Infinity; showItems(); state.rows = FIRST_ROWS; };
  byId("download").onclick = download;
  byId("closer").onclick = () => zoom(0.5);
  byId("further").onclick = () => zoom(2);
  byId("whole").onclick = () => Plotly.relayout("map", { "xaxis.autorange": true, "yaxis.autorange": true });
}

start();
