
// The foldable trees, the search and the look-up. A node's elements are made when it is unfolded.
const MOST_NAMES = 10;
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
    if (nodes[child] === null) return;
    // The answer heads the block that it leads to, on a line of its own.
    const answer = isSplit(at) ? ["yes", "no"][side] : nodes[at][1] === PDF_CLASS ? side : nameOf(side);
    branch.append(element("div", { className: `side ${isSplit(at) ? answer : ""}` },
      element("div", { className: "edge" }, `If ${answer}:`), nodeView(child)));
  });
  view.append(branch);
}

function sharers(pdf) {
  return branchesOfPdf.get(pdf).map((leaf, n) =>
    element("p", { className: "note" }, (n ? "Or: " : "Contexts: ") + conditions(leaf).join("; ")));
}

function nodeView(at) {
  if (isLeaf(at)) {
    const pdf = nodes[at], others = branchesOfPdf.get(pdf).length - 1;
    const notes = hasFrames ? [note(speech(framesOfPdf(pdf)), framesOfPdf(pdf) < data.lowCount)] : [];
    if (others) notes.push(note(`shared with ${counted(others, "other branch", "other branches")}`));
    return fold(at, element("b", {}, pdfName(pdf)), ...notes);
  }
  if (!isSplit(at)) return fold(at, question(at));
  const asked = [question(at, MOST_NAMES), ...phoneList(nodes[at][1], data.sets[nodes[at][2]], rootOf[at], MOST_NAMES)];
  if (!stats) return fold(at, ...asked);
  const [gain, penalty] = [stats.gain[at], stats.penalty?.[at]];
  return fold(at, ...asked, note(`gain ${count(gain)}${stats.penalty ? `, penalty ${count(penalty)}` : ""}`, gain < penalty));
}

function openRoot(root) {
  if (root.view.children.length === 1) root.view.append(element("div", { className: "branch top" }, nodeView(root.node)));
  root.view.hidden = false;
  root.view.open = true;
}

function reveal(target) {
  const root = rootOf[target], path = [];
  if (!root) return;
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
  const facts = [countedLeaves(root.pdfs.size)];
  if (hasFrames) facts.push(speech(root.frames));
  const label = element("b", { title: root.members.map(nameOf).join(" ") }, root.label);
  root.view = element("details", {}, element("summary", {}, label, note(facts.join(", "))));
  root.view.addEventListener("toggle", () => root.view.open && openRoot(root));
  byId("trees").append(root.view);
}

function search() {
  const query = byId("search").value.trim().normalize();
  const ids = query ? meaning(query) : [];
  const leaves = branchesOfPdf.get(Number(/^(?:(?:pdf|variant)\s*)?(\d+)$/.exec(query)?.[1])) || [];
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
  const found = leaves.slice(0, MOST_HITS).map((at) => line(at, pdfName(nodes[at])));
  if (asking.length) {
    const heading = `${counted(asking.length, "split")} ask about it as a neighbour; the narrowest`;
    found.push(element("details", {}, element("summary", {}, heading),
      ...asking.slice(0, MOST_HITS).map((at) => line(at, question(at, MOST_NAMES)))));
  }
  if (query && !found.length && roots.every((root) => root.view.hidden)) found.push(`No such phone or ${worded("pdf-id", "variant")}.`);
  byId("hits").replaceChildren(...found);
}

function lookUp() {
  const words = byId("lookup").value.split(/[ \t]+/).filter(Boolean);
  const say = (...content) => byId("answer").replaceChildren(...content);
  if (words.length !== data.width) return say(words.length ? `Give ${counted(data.width, "phone")}.` : "");
  const ids = words.map((word) => (meaning(word).length ? meaning(word) : [Number(word)].filter((id) => phones.has(id))));
  const unknown = words.find((_, n) => !ids[n].length);
  if (unknown !== undefined) return say(element("span", { className: "warn" }, `No phone ${unknown}.`));
  const owners = roots.filter((root) => root.members.some((id) => ids[data.centre].includes(id)));
  const forms = ids.some((some) => some.length > 1) ? [element("p", { className: "note" },
    "A base name stands for all its forms: " + ids.map((some) => some.map(nameOf).join(" ")).join(" / "))] : [];
  const pdfClasses = owners.reduce((most, root) => Math.max(most, root.pdfClasses), 1);
  say(...Array.from({ length: pdfClasses }, (_, pdfClass) => {
    const ends = walk(new Map([[PDF_CLASS, [pdfClass]], ...ids.entries()])).filter(isLeaf);
    const leaves = [...new Map(ends.map((end) => [nodes[end], end]))].sort((a, b) => a[0] - b[0]);
    const answers = leaves.flatMap(([pdf, end], n) =>
      [n ? ", " : "", link(end, pdfName(pdf)), ...(hasFrames ? [note(speech(framesOfPdf(pdf)))] : [])]);
    return element("div", {}, `${PDF_CLASS_NAME} ${pdfClass}: `, ...(answers.length ? answers : [worded("no leaf", "none")]));
  }), ...forms);
}

const example = data.phones.slice(-1)[0][1];
byId("lookup").placeholder = `${counted(data.width, "phone")}, such as ` +
  Array.from({ length: data.width }, (_, n) => (n < data.centre ? nameOf(0) : example)).join(" ");
byId("search").addEventListener("input", search);
byId("lookup").addEventListener("input", lookUp);
