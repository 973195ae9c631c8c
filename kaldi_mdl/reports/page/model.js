
"use strict";
// The tree as data. Nodes are in pre-order: a pdf-id, null, ["S", key, set] or ["T", key, size].
const data = JSON.parse(document.getElementById("data").textContent);
const { nodes, stats } = data;
const PDF_CLASS = -1;
const sets = data.sets.map((values) => new Set(values));
const phones = new Map(data.phones.map(([id, name, base]) => [id, { name, base }]));
const idOfName = new Map(data.phones.map(([id, name]) => [name.normalize(), id]));
const isLeaf = (at) => typeof nodes[at] === "number";
const isSplit = (at) => Array.isArray(nodes[at]) && nodes[at][0] === "S";
const nameOf = (id) => (phones.has(id) ? phones.get(id).name : String(id));
const baseOf = (id) => (phones.has(id) ? phones.get(id).base : String(id));
const count = (number) => Math.round(number).toLocaleString("en");
const counted = (number, one, many = one + "s") => `${count(number)} ${number === 1 ? one : many}`;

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
const framesOfPdf = (pdf) => branchesOfPdf.get(pdf).reduce((sum, at) => sum + stats.frames[at], 0);

const roots = data.roots.map(([node, label, members]) => ({ node, label, members, pdfs: new Set() }));
const rootOf = nodes.map(() => null);
for (const root of roots) rootOf[root.node] = root;
nodes.forEach((node, at) => {
  if (!rootOf[at] && at > 0) rootOf[at] = rootOf[parents[at]];
  if (rootOf[at] && isLeaf(at)) rootOf[at].pdfs.add(node);
});

// The nodes that an event can reach; `known` maps some or all keys to values.
function walk(known) {
  const seen = [];
  for (const pending = [0]; pending.length; ) {
    const at = pending.pop();
    seen.push(at);
    if (!Array.isArray(nodes[at])) continue;
    const value = known.get(nodes[at][1]);
    if (value === undefined) for (const child of children[at]) pending.push(child);
    else if (isSplit(at)) pending.push(children[at][sets[nodes[at][2]].has(value) ? 0 : 1]);
    else if (value < children[at].length) pending.push(children[at][value]);
  }
  return seen;
}

function keyName(key) {
  if (key === PDF_CLASS) return "pdf-class";
  const offset = key - data.centre;
  if (offset === 0) return "centre";
  return (offset < 0 ? "left" : "right") + (Math.abs(offset) > 1 ? ` ${Math.abs(offset)}` : "");
}

// Names for `ids`. A phone whose variants in `universe` are all there goes by its base name.
function namesOf(ids, universe) {
  const chosen = new Set(ids);
  const partial = new Set(universe.filter((id) => !chosen.has(id)).map(baseOf));
  return [...new Set(ids.map((id) => (partial.has(baseOf(id)) ? nameOf(id) : baseOf(id))))];
}

function describeValues(key, ids, root, most = Infinity) {
  if (key === PDF_CLASS) return `pdf-class in ${ids.join(" ")}`;
  const universe = key === data.centre && root && root.members.length ? root.members : [...phones.keys()];
  const chosen = new Set(ids);
  const inside = namesOf(universe === root?.members ? universe.filter((id) => chosen.has(id)) : ids, universe);
  const outside = namesOf(universe.filter((id) => !chosen.has(id)), universe);
  const negated = outside.length > 0 && 2 * outside.length < inside.length;
  const names = negated ? outside : inside;
  const rest = names.length > most ? ` … (${names.length})` : "";
  return `${keyName(key)} ${negated ? "not in" : "in"} ${names.slice(0, most).join(" ")}${rest}`;
}

function question(at, most) {
  const [kind, key, set] = nodes[at];
  return kind === "T" ? `by ${keyName(key)}` : describeValues(key, data.sets[set], rootOf[at], most) + "?";
}

// The contexts that reach a leaf: for each key asked on the way, the values that pass.
function conditions(leaf) {
  const root = rootOf[leaf];
  const passing = new Map([[data.centre, root.members]]);
  for (let at = leaf; at !== root.node; at = parents[at]) {
    const [, key, set] = nodes[parents[at]];
    const side = children[parents[at]].indexOf(at);
    const all = key === PDF_CLASS ? [...Array(pdfClassCount(root.members[0])).keys()] : [...phones.keys()];
    const passes = (id) => (isSplit(parents[at]) ? sets[set].has(id) === (side === 0) : id === side);
    passing.set(key, (passing.get(key) || all).filter(passes));
  }
  return [...passing].sort((a, b) => a[0] - b[0]).map(([key, ids]) => describeValues(key, ids, root));
}

// A tree does not record how many pdf-classes a phone has; this is how many it tells apart.
const classCounts = new Map();
function pdfClassCount(phone) {
  if (!classCounts.has(phone)) {
    const asked = walk(new Map([[data.centre, phone]])).filter((at) => nodes[at]?.[1] === PDF_CLASS);
    const needed = (at) => (isSplit(at) ? (data.sets[nodes[at][2]].at(-1) ?? 0) + 2 : nodes[at][2]);
    classCounts.set(phone, asked.reduce((most, at) => Math.max(most, needed(at)), 1));
  }
  return classCounts.get(phone);
}

// Strings among `content` become text nodes, so a name is never read as markup.
function element(tag, properties, ...content) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...content);
  return made;
}
const byId = (id) => document.getElementById(id);
const note = (text, warn) => element("span", { className: warn ? "note warn" : "note" }, text);
