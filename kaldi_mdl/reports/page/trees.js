
// The foldable trees, the search and the look-up. A node's elements are made when it is unfolded.
const MOST_NAMES = 14;
const MOST_HITS = 20;
const views = new Map();

function fold(at, ...heading) {
  const view = element("details", {}, element("summary", {}, ...heading));
  view.addEventListener("toggle", () => view.open && fill(at));
  views.set(at, view);
  return view;
}

function fill(at) {
  const view = views.get(at);
  if (view.children.length > 1) return;
  const branch = element("div", { className: "branch" });
  if (isLeaf(at)) branch.append(...sharers(nodes[at]));
  children[at].forEach((child, side) => {
    const edge = isSplit(at) ? ["yes", "no"][side] : nodes[at][1] === PDF_CLASS ? side : nameOf(side);
    if (nodes[child] !== null) branch.append(nodeView(child, element("span", { className: "edge" }, edge)));
  });
  view.append(branch);
}

function sharers(pdf) {
  return branchesOfPdf.get(pdf).map((leaf, n) =>
    element("p", { className: "note" }, (n ? "Or: " : "Contexts: ") + conditions(leaf).join("; ")));
}

function nodeView(at, ...prefix) {
  if (isLeaf(at)) {
    const pdf = nodes[at], others = branchesOfPdf.get(pdf).length - 1;
    const notes = stats ? [note(counted(framesOfPdf(pdf), "frame"), framesOfPdf(pdf) < data.thinFrames)] : [];
    if (others) notes.push(note(`shared with ${counted(others, "other branch", "other branches")}`));
    return fold(at, ...prefix, element("b", {}, `pdf ${pdf}`), ...notes);
  }
  const asked = element("span", { title: question(at) }, question(at, MOST_NAMES));
  if (!stats || !isSplit(at)) return fold(at, ...prefix, asked);
  const [gain, penalty] = [stats.gain[at], stats.penalty[at]];
  return fold(at, ...prefix, asked, note(`gain ${count(gain)}, penalty ${count(penalty)}`, gain < penalty));
}

function openRoot(root) {
  if (root.view.children.length === 1) root.view.append(element("div", { className: "branch" }, nodeView(root.node)));
  root.view.hidden = false;
  root.view.open = true;
}

function reveal(target) {
  const root = rootOf[target], path = [];
  for (let at = target; at !== root.node; at = parents[at]) path.push(parents[at]);
  openRoot(root);
  for (const at of [...path.reverse(), target]) {
    fill(at);
    views.get(at).open = true;
  }
  document.querySelector(".found")?.classList.remove("found");
  views.get(target).firstChild.classList.add("found");
  views.get(target).scrollIntoView({ block: "nearest" });
}
const link = (at, text) => element("button", { onclick: () => reveal(at) }, text);

for (const root of roots) {
  const facts = [counted(root.pdfs.size, "leaf", "leaves")];
  if (stats) facts.push(counted(stats.frames[root.node], "frame"));
  const label = element("b", { title: root.members.map(nameOf).join(" ") }, root.label);
  root.view = element("details", {}, element("summary", {}, label, note(facts.join(", "))));
  root.view.addEventListener("toggle", () => root.view.open && openRoot(root));
  byId("trees").append(root.view);
}

function search() {
  const query = byId("search").value.trim().normalize();
  const ids = [...phones.keys()].filter((id) => [nameOf(id), baseOf(id)].some((name) => name.normalize() === query));
  const leaves = branchesOfPdf.get(Number(/^(?:pdf\s*)?(\d+)$/.exec(query)?.[1])) || [];
  const resembles = (id) => nameOf(id).normalize().toLowerCase().includes(query.toLowerCase());
  for (const root of roots) {
    const named = root.members.some(ids.length ? (id) => ids.includes(id) : resembles);
    root.view.hidden = Boolean(query) && !named && !leaves.some((at) => rootOf[at] === root);
  }
  const naming = sets.map((set) => ids.some((id) => set.has(id)));
  const asking = [...nodes.keys()].filter(
    (at) => isSplit(at) && rootOf[at] && ![PDF_CLASS, data.centre].includes(nodes[at][1]) && naming[nodes[at][2]]);
  asking.sort((a, b) => data.sets[nodes[a][2]].length - data.sets[nodes[b][2]].length);
  const line = (at, text) => element("div", {}, link(at, `${rootOf[at].label}: ${text}`));
  const found = leaves.slice(0, MOST_HITS).map((at) => line(at, `pdf ${nodes[at]}`));
  if (asking.length) {
    const heading = `${counted(asking.length, "split")} ask about it as a neighbour; the narrowest`;
    found.push(element("details", {}, element("summary", {}, heading),
      ...asking.slice(0, MOST_HITS).map((at) => line(at, question(at, MOST_NAMES)))));
  }
  if (query && !found.length && roots.every((root) => root.view.hidden)) found.push("No such phone or pdf-id.");
  byId("hits").replaceChildren(...found);
}

function lookUp() {
  const words = byId("lookup").value.split(/[ \t]+/).filter(Boolean);
  const say = (...content) => byId("answer").replaceChildren(...content);
  if (words.length !== data.width) return say(words.length ? `Give ${counted(data.width, "phone")}.` : "");
  const ids = words.map((word) => idOfName.get(word.normalize()) ?? (/^\d+$/.test(word) ? Number(word) : -1));
  const unknown = words.find((_, n) => !phones.has(ids[n]));
  if (unknown !== undefined) {
    const variants = [...phones.keys()].filter((id) => baseOf(id) === unknown).map(nameOf);
    return say(element("span", { className: "warn" },
      `No phone ${unknown}.` + (variants.length ? ` Try ${variants.join(" ")}.` : "")));
  }
  say(...Array.from({ length: pdfClassCount(ids[data.centre]) }, (_, pdfClass) => {
    const end = walk(new Map([[PDF_CLASS, pdfClass], ...ids.entries()])).at(-1);
    const answer = isLeaf(end) ? link(end, `pdf ${nodes[end]}`) : "no leaf";
    const frames = stats && isLeaf(end) ? [note(counted(framesOfPdf(nodes[end]), "frame"))] : [];
    return element("div", {}, `pdf-class ${pdfClass}: `, answer, ...frames);
  }));
}

const example = data.phones.slice(-1)[0][1];
byId("lookup").placeholder = `${counted(data.width, "phone")}, such as ` +
  Array.from({ length: data.width }, (_, n) => (n < data.centre ? nameOf(0) : example)).join(" ");
byId("search").addEventListener("input", search);
byId("lookup").addEventListener("input", lookUp);
