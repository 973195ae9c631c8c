
"use strict";
// The tree as data. Nodes are in pre-order: a pdf-id, null, ["S", key, set] or ["T", key, size].
const data = JSON.parse(document.getElementById("data").textContent);
const { nodes, stats } = data;
const PDF_CLASS = -1;
const sets = data.sets.map((values) => new Set(values));
const phones = new Map(data.phones.map(([id, name, base, stem, stress, position]) =>
  [id, { name, base, stem, stress, position }]));
const isLeaf = (at) => typeof nodes[at] === "number";
const isSplit = (at) => Array.isArray(nodes[at]) && nodes[at][0] === "S";
const nameOf = (id) => (phones.has(id) ? phones.get(id).name : String(id));
const partOf = (part) => (id) => (phones.has(id) ? phones.get(id)[part] : "");
const [baseOf, stemOf, stressOf, positionOf] = ["base", "stem", "stress", "position"].map(partOf);
// The phones that a name stands for: AA is also AA1 and AA1_B, and AA1 is also AA1_B.
const meaning = (word) => [...phones.keys()].filter((id) =>
  [nameOf(id), baseOf(id), stemOf(id)].some((name) => name.normalize() === word.normalize()));
const count = (number) => Math.round(number).toLocaleString("en");
const counted = (number, one, many = one + "s") => `${count(number)} ${number === 1 ? one : many}`;
// An aligner's model is described for phoneticians: variants for leaves, and seconds for frames.
const forAligner = Boolean(data.frameSeconds);
const worded = (kaldi, plain) => (forAligner ? plain : kaldi);
const countedLeaves = (number) => worded(counted(number, "leaf", "leaves"), counted(number, "variant"));
const pdfName = (pdf) => `${worded("pdf", "variant")} ${pdf}`;
const PDF_CLASS_NAME = worded("pdf-class", "part");
const seconds = (frames) => (frames * data.frameSeconds).toLocaleString("en", { maximumFractionDigits: frames * data.frameSeconds < 10 ? 2 : 0 });
const speech = (frames) => (forAligner ? `${seconds(frames)} s` : counted(frames, "frame"));
const briefSpeech = (frames) => (forAligner ? speech(frames) : count(frames));

const children = nodes.map(() => []);
const parents = nodes.map(() => -1);
const branchesOfPdf = new Map();
{
  const waiting = [];
  nodes.forEach((node, at) => {
    if (waiting.length) children[(parents[at] = waiting.pop())].push(at);
    if (Array.isArray(node)) for (let n = isSplit(at) ? 2 : node[2]; n > 0; n--) waiting.push(at);
    if (isLeaf(at) && !branchesOfPdf.has(node)) branchesOfPdf.set(node, []);
    if (isLeaf(at)) branchesOfPdf.get(node).push(at);
  });
}
const hasFrames = Boolean(data.framesOfPdf);
const framesOfPdf = (pdf) => data.framesOfPdf[pdf];

const roots = data.roots.map(([node, label, members, pdfClasses, maySplit]) =>
  ({ node, label, members, pdfClasses, maySplit, pdfs: new Set() }));
const rootOf = nodes.map(() => null);
for (const root of roots) rootOf[root.node] = root;
nodes.forEach((node, at) => {
  if (!rootOf[at] && at > 0) rootOf[at] = rootOf[parents[at]];
  if (rootOf[at] && isLeaf(at)) rootOf[at].pdfs.add(node);
});
for (const root of roots) root.frames = hasFrames ? [...root.pdfs].reduce((sum, pdf) => sum + framesOfPdf(pdf), 0) : null;

// The nodes that an event can reach; `known` maps some or all keys to the values they may have.
function walk(known) {
  const seen = [];
  for (const pending = [0]; pending.length; ) {
    const at = pending.pop();
    seen.push(at);
    if (!Array.isArray(nodes[at])) continue;
    const values = known.get(nodes[at][1]);
    const side = (value) => (isSplit(at) ? 1 - sets[nodes[at][2]].has(value) : value);
    for (const taken of values ? new Set(values.map(side)) : children[at].keys()) {
      if (taken < children[at].length) pending.push(children[at][taken]);
    }
  }
  return seen;
}

// Strings among `content` become text nodes, so a name is never read as markup.
function element(tag, properties, ...content) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...content);
  return made;
}
const byId = (id) => document.getElementById(id);
const note = (text, warn) => element("span", { className: warn ? "note warn" : "note" }, ` ${text}`);
