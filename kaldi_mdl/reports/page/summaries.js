
// The advice and the tables beside the trees.
const MOST_QUESTIONS = 12;
const MOST_LINKS = 40;

// Rows are [label, numbers...]. The last number gets a bar, straight after it.
function table(id, headings, rows, withBars = true) {
  const top = rows.reduce((most, row) => Math.max(most, row.at(-1)), 1);
  const numbers = (tag, texts) => texts.map((text) => element(tag, { className: "number" }, text));
  byId(id).append(element("tr", {}, element("th", {}, headings[0]), ...numbers("th", headings.slice(1))));
  for (const [label, ...values] of rows) {
    const bar = element("div", {});
    bar.style.width = `${(100 * values.at(-1)) / top}%`;
    const gauge = withBars ? [element("td", { className: "gauge" }, bar)] : [];
    byId(id).append(element("tr", {}, element("td", {}, label), ...numbers("td", values.map((value) => (typeof value === "string" ? value : count(value)))), ...gauge));
  }
}

function leavesPerPhone() {
  const bySize = [...roots].sort((a, b) => b.pdfs.size - a.pdfs.size);
  table("sizes", ["Phone", ...(hasFrames ? [worded("Frames", "Speech")] : []), worded("Leaves", "Variants")], bySize.map((root) =>
    [link(root.node, root.label), ...(hasFrames ? [briefSpeech(root.frames)] : []), root.pdfs.size]));
}

function mostAsked() {
  const tallies = new Map();
  for (const at of grownSplits) {
    const tally = tallies.get(String(nodes[at])) || { node: nodes[at], splits: 0, gain: 0 };
    tally.splits += 1;
    tally.gain += stats ? stats.gain[at] : 0;
    tallies.set(String(nodes[at]), tally);
  }
  const top = [...tallies.values()].sort((a, b) => b.splits - a.splits).slice(0, MOST_QUESTIONS);
  byId("questions-section").hidden = !top.length;
  table("questions", ["Question", "Splits", ...(stats ? ["Gain (nats)"] : [])], top.map(({ node: [, key, set], splits, gain }) => {
    const words = element("span", {}, describeValues(key, data.sets[set], null, 6), ...phoneList(key, data.sets[set], null, 6));
    return [words, splits, ...(stats ? [gain] : [])];
  }), false);
}

function framesPerLeaf() {
  const frames = [...branchesOfPdf.keys()].map(framesOfPdf);
  const edges = [Number.MIN_VALUE, data.lowCount, 300, 1000, 3000, 10000, Infinity];
  const rows = edges.slice(1).map((high, n) => [
    n === 0 ? `under ${briefSpeech(high)}` : high === Infinity ? `${briefSpeech(edges[n])} or more` : `${briefSpeech(edges[n])} to ${briefSpeech(high)}`,
    frames.filter((value) => value >= edges[n] && value < high).length,
  ]);
  table("frames", worded(["Frames", "Leaves"], ["Speech", "Variants"]), [["none", frames.filter((value) => !value).length], ...rows]);
}

// `items` are [node, label].
function advice(heading, items, cure) {
  if (!items.length) return;
  const links = items.slice(0, MOST_LINKS).flatMap(([at, label], n) => [n ? ", " : " ", link(at, label)]);
  const rest = items.length > MOST_LINKS ? ` and ${count(items.length - MOST_LINKS)} more` : "";
  byId("advice").append(element("p", {}, element("b", { className: "warn" }, heading), ...links, rest),
    element("p", { className: "note" }, cure));
}

function cureForLowCounts() {
  if (forAligner) return "Boundaries next to these sounds may be less reliable, so check those first.";
  if (data.smoothed) return "Their Gaussians were smoothed, which is the usual cure.";
  const smoothing = data.smoothed === false ? "Smooth them" : "Unless they were smoothed, do so";
  return `Their Gaussians are poorly estimated. ${smoothing} by running kaldi-mdl enable path.sh and training again, or build with --min-count=${data.lowCount}.`;
}

function advise() {
  const named = (some) => some.map((root) => [root.node, root.label + (root.frames ? ` (${briefSpeech(root.frames)})` : "")]);
  const empty = roots.filter((root) => root.frames === 0);
  const rare = roots.filter((root) => root.frames > 0 && root.frames < 3 * data.lowCount);
  const share = worded("on the roots line of a similar phone", "in one phone group with a similar phone");
  advice(worded("No frames:", "Never heard:"), named(empty), empty.length >= data.nearlyAll * roots.length
    ? worded("Nearly every root is empty, as a failed monophone stage leaves them. Check its alignments, transcripts and lexicon.",
      "Nearly every phone is unheard, so training failed early. Check the transcripts and the dictionary.")
    : worded("No aligned training word has these phones, so they get the global Gaussian. That is harmless if decoding never needs them.",
      "No aligned training word has these phones. That is harmless unless the words that you align have them.") +
      ` Otherwise put each ${share}, or replace it in the ${worded("lexicon", "dictionary")}.`);
  advice(worded("Few frames:", "Seldom heard:"), named(rare), `Too ${worded("few for three states", "little for three parts")} of ` +
    `${speech(data.lowCount)}. Put each ${share}, or add speech that has it.`);
  const unsplit = roots.filter((root) => root.maySplit && root.frames !== 0 && root.pdfs.size === 1);
  advice("Never split:", named(unsplit), `Each has one ${worded("pdf for all its states", "variant for all its parts")} and contexts. ` +
    `If it is a real phone, it is too rare to learn: add speech that has it, or put it ${share}.`);
  if (hasFrames) {
    const few = [...branchesOfPdf].filter(([pdf]) => framesOfPdf(pdf) > 0 && framesOfPdf(pdf) < data.lowCount);
    few.sort((a, b) => framesOfPdf(a[0]) - framesOfPdf(b[0]));
    const label = (pdf, at) => `${forAligner && rootOf[at] ? `${rootOf[at].label}: ` : ""}${pdfName(pdf)} (${briefSpeech(framesOfPdf(pdf))})`;
    advice(`${countedLeaves(few.length)} under ${speech(data.lowCount)}:`, few.map(([pdf, [at]]) => [at, label(pdf, at)]).slice(0, 12),
      `${few.length > 12 ? "These have the least. " : ""}${cureForLowCounts()}`);
  }
  if (!byId("advice").children.length) byId("advice").append(element("p", {}, "Nothing was found."));
  if (!hasFrames) {
    byId("advice").append(element("p", { className: "note" }, worded("Phones and leaves with little data show only given final.occs or --stats.",
      "This model has no final.occs, so the page cannot show which phones had little speech.")));
  }
}

document.title = byId("title").textContent = data.title;
byId("facts").textContent = [
  countedLeaves(data.leaves),
  counted(roots.length, worded("root", "phone"), worded("roots", "phones or phone groups")),
  ...worded([`context width ${data.width}, centre ${data.centre}`], []),
  ...(hasFrames ? [speech(Object.values(data.framesOfPdf).reduce((sum, frames) => sum + frames, 0))] : []),
].join(" · ");
byId("tree-note").textContent = worded("Each root is a phone with its forms. Left and right are its neighbours, and the pdf-class is its HMM state.",
  "Unfold a phone to see its variants. Left and right are the phones before and after it. Its parts are numbered in time, from 0.") +
  (stats ? ` A split's gain is in log-likelihood (nats)${stats.penalty ? `; '${stats.criterion}' keeps it if that exceeds its penalty` : ""}.` : "");
if (forAligner) {
  byId("sizes-title").textContent = "Variants per phone";
  byId("frames-title").textContent = "Speech per variant";
  byId("search").placeholder = "Search for a phone or a variant's number";
}
advise();
leavesPerPhone();
mostAsked();
if (hasFrames) framesPerLeaf();
else byId("frames-section").hidden = true;
