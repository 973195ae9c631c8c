
// The tables and the plot beside the trees.
const MOST_QUESTIONS = 12;

// Rows are [label, number, further numbers...]; the first number also gets a bar.
function barTable(id, headings, rows) {
  const top = rows.reduce((most, row) => Math.max(most, row[1]), 1);
  const numbers = (tag, texts) => texts.map((text) => element(tag, { className: "number" }, text));
  byId(id).append(element("tr", {}, element("th", {}, headings[0]), ...numbers("th", headings.slice(1))));
  for (const [label, ...values] of rows) {
    const bar = element("div", {});
    bar.style.width = `${(100 * values[0]) / top}%`;
    const gauge = id === "questions" ? [] : [element("td", { className: "gauge" }, bar)];
    byId(id).append(element("tr", {}, element("td", {}, label), ...numbers("td", values.map(count)), ...gauge));
  }
}

function leavesPerPhone() {
  const bySize = [...roots].sort((a, b) => b.pdfs.size - a.pdfs.size);
  barTable("sizes", ["Phone", "Leaves", ...(stats ? ["Frames"] : [])], bySize.map((root) =>
    [link(root.node, root.label), root.pdfs.size, ...(stats ? [stats.frames[root.node]] : [])]));
}

function mostAsked() {
  const tallies = new Map();
  nodes.forEach((node, at) => {
    if (!isSplit(at) || !rootOf[at]) return;
    const tally = tallies.get(String(node)) || { node, splits: 0, gain: 0 };
    tally.splits += 1;
    tally.gain += stats ? stats.gain[at] : 0;
    tallies.set(String(node), tally);
  });
  const top = [...tallies.values()].sort((a, b) => b.splits - a.splits).slice(0, MOST_QUESTIONS);
  barTable("questions", ["Question", "Splits", ...(stats ? ["Gain"] : [])], top.map(({ node, splits, gain }) => {
    const text = (most) => describeValues(node[1], data.sets[node[2]], null, most);
    return [element("span", { title: text() }, text(8)), splits, ...(stats ? [gain] : [])];
  }));
}

function framesPerLeaf() {
  const frames = [...branchesOfPdf.keys()].map(framesOfPdf);
  const edges = [Number.MIN_VALUE, data.thinFrames, 300, 1000, 3000, 10000, Infinity];
  const rows = edges.slice(1).map((high, n) => [
    n === 0 ? `under ${high} (thin)` : high === Infinity ? `${count(edges[n])} or more` : `${count(edges[n])} to ${count(high)}`,
    frames.filter((value) => value >= edges[n] && value < high).length,
  ]);
  barTable("frames", ["Frames", "Leaves"], [["none", frames.filter((value) => !value).length], ...rows]);
}

function advise() {
  const frames = (root) => stats.frames[root.node];
  const empty = roots.filter((root) => !frames(root));
  const thin = roots.filter((root) => frames(root) > 0 && frames(root) < 3 * data.thinFrames);
  const say = (heading, some, cure) => byId("advice").append(
    element("p", {}, element("b", { className: "warn" }, heading), ...some.flatMap((root, n) =>
      [n ? ", " : " ", link(root.node, root.label + (frames(root) ? ` (${count(frames(root))})` : ""))])),
    element("p", { className: "note" }, cure));
  if (empty.length) {
    say("No frames:", empty, empty.length >= 0.75 * roots.length
      ? "Nearly every root is empty, as a failed monophone stage leaves them. Check its alignments, transcripts and lexicon."
      : "No aligned training word has these phones, so they get the global Gaussian. That is harmless if decoding never " +
        "needs them. Otherwise put each on the roots line of a similar phone, or replace it in the lexicon.");
  }
  if (thin.length) {
    say("Few frames:", thin, `Too few for three states of ${data.thinFrames} frames. Put each on the roots line ` +
      "of a similar phone, or add speech that has it.");
  }
  if (!empty.length && !thin.length) byId("advice").append("None.");
}

function drawCurve() {
  const [width, height, left, bottom] = [480, 200, 58, 36];
  const shape = (tag, attributes, text = "") => {
    const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
    for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
    made.textContent = text;
    return made;
  };
  const [first, last] = [stats.curve[0][0], stats.curve.at(-1)[0]];
  const best = stats.curve.reduce((a, b) => (b[1] < a[1] ? b : a));
  const spread = Math.max(...stats.curve.map((point) => point[1])) - best[1] || 1;
  const x = (size) => left + ((width - left - 24) * (size - first)) / (last - first || 1);
  const y = (length) => height - bottom - 6 - ((height - bottom - 16) * (length - best[1])) / spread;
  const plot = shape("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": "Description length" });
  for (const share of [0, 1 / 3, 2 / 3, 1]) {
    const [length, size] = [best[1] + share * spread, first + share * (last - first)];
    plot.append(
      shape("line", { x1: left, x2: width - 24, y1: y(length), y2: y(length) }),
      shape("text", { x: left - 6, y: y(length) + 4, "text-anchor": "end" }, length.toFixed(2)),
      shape("text", { x: x(size), y: height - bottom + 14, "text-anchor": "middle" }, count(size)));
  }
  plot.append(
    shape("text", { x: (left + width) / 2, y: height - 4, "text-anchor": "middle" }, "leaves before merging"),
    shape("polyline", { points: stats.curve.map(([size, length]) => `${x(size)},${y(length)}`).join(" ") }),
    shape("circle", { cx: x(best[0]), cy: y(best[1]), r: 4 }));
  byId("curve").append(plot);
  byId("curve-note").append(
    `Nats a frame under MDL, as this tree's splits are made best first. It is shortest at ${count(best[0])} of ${count(last)}.`);
}

document.title = byId("title").textContent = data.title;
byId("facts").textContent = [
  counted(data.leaves, "leaf", "leaves"),
  counted(roots.length, "root"),
  `context width ${data.width}, centre ${data.centre}`,
  ...(stats ? [counted(stats.frames[0], "frame"), `penalties by ${stats.criterion}`] : []),
].join(" · ");
leavesPerPhone();
mostAsked();
if (stats) for (const draw of [advise, drawCurve, framesPerLeaf]) draw();
else for (const section of document.querySelectorAll(".with-stats")) section.hidden = true;
