
// Questions in words: "word-final" or "any AA", rather than the dozens of phones that they list.
const POSITIONS = { B: "word-initial", I: "word-internal", E: "word-final", S: "a whole word" };
const distinct = (ids, part) => [...new Set(ids.map(part))];
// Silence has a form with no position beside its four others. Recipes ask about it apart.
const bareNames = new Set([...phones.keys()].filter((id) => !positionOf(id)).map(nameOf));
const silentBases = new Set([...phones.keys()].filter(positionOf).map(baseOf).filter((base) => bareNames.has(base)));
const isSpeech = (id) => id !== 0 && !silentBases.has(baseOf(id));
const STRESS = [...phones.keys()].some((id) => Number(stressOf(id)) > 2) ? "tone" : "stress";

function keyName(key) {
  if (key === PDF_CLASS) return PDF_CLASS_NAME;
  const offset = key - data.centre;
  if (offset === 0) return "centre";
  return (offset < 0 ? "left" : "right") + (Math.abs(offset) > 1 ? ` ${Math.abs(offset)}` : "");
}

// The name of `ids` if they are just the phones of `universe` with some positions, or stresses.
function traitOf(ids, universe) {
  const stress = (mark) => (mark ? `a phone with ${STRESS} ${mark}` : `a phone without ${STRESS}`);
  const silent = (id) => !isSpeech(id);
  for (const [kind, prefix] of [[isSpeech, ""], [silent, "silence, "], [() => true, ""]]) {
    const among = universe.filter((id) => id && kind(id));
    for (const [part, name] of [[positionOf, (mark) => POSITIONS[mark] ?? "between words"], [stressOf, stress]]) {
      const marks = distinct(ids, part);
      const having = among.filter((id) => marks.includes(part(id)));
      if (ids.length > 1 && having.length === ids.length && having.length < among.length && ids.every((id) => id && kind(id))) {
        return prefix + marks.map(name).join(" or ");
      }
    }
  }
  return null;
}

// The fewest names for `ids`: a phone whose forms in `universe` are all there is "any" of them.
function namesOf(ids, universe) {
  const chosen = new Set(ids);
  const lacking = universe.filter((id) => !chosen.has(id));
  const [partialStems, partialBases] = [stemOf, baseOf].map((part) => new Set(lacking.map(part)));
  const groups = new Map();
  for (const id of ids) {
    const group = !phones.has(id) || partialBases.has(baseOf(id)) ? nameOf(id) : (partialStems.has(stemOf(id)) ? baseOf : stemOf)(id);
    groups.set(group, groups.has(group) ? `any ${group}` : id ? nameOf(id) : "the utterance's edge");
  }
  return [...groups.values()];
}

const universeOf = (key, root) => (key === data.centre && root?.members.length ? root.members : [...phones.keys()]);

function describeValues(key, ids, root, most = Infinity) {
  if (key === PDF_CLASS) return `${PDF_CLASS_NAME} is ${ids.join(" or ") || "none"}`;
  const universe = universeOf(key, root), chosen = new Set(ids);
  const inside = universe === root?.members ? universe.filter((id) => chosen.has(id)) : ids;
  const outside = universe.filter((id) => !chosen.has(id));
  const [yes, no] = [inside, outside].map((some) => {
    const trait = traitOf(some, universe);
    return trait ? [trait] : namesOf(some, universe);
  });
  const negated = no.length > 0 && 2 * no.length < yes.length;
  const names = negated ? no : yes;
  const rest = names.length > most ? ` and ${names.length - most} more` : "";
  // "any AA, any AE" reads better as "any AA, AE".
  const shown = names.every((name) => name.startsWith("any ")) ? names.map((name, n) => (n ? name.slice(4) : name)) : names;
  return `${keyName(key)} is ${negated ? "not " : ""}${shown.slice(0, most).join(", ") || "none"}${rest}`;
}

function question(at, most) {
  const [kind, key, set] = nodes[at];
  return kind === "T" ? `by ${keyName(key)}` : describeValues(key, data.sets[set], rootOf[at], most) + "?";
}

// A button that shows a question's phones one by one, unless its words already do.
function phoneList(key, ids, root, most) {
  if (key === PDF_CLASS) return [];
  const names = (key === data.centre && root ? ids.filter((id) => root.members.includes(id)) : ids).map(nameOf);
  if (names.length < 2 || describeValues(key, ids, root, most).endsWith(`is ${names.join(", ")}`)) return [];
  const list = element("span", { className: "members", hidden: true }, `Yes for: ${names.join(" ")}`);
  const toggle = (event) => {
    event.preventDefault();
    list.hidden = !list.hidden;
  };
  return [" ", element("button", { className: "more", onclick: toggle }, counted(names.length, "phone")), list];
}

// The contexts that reach a leaf: for each key asked on the way, the values that pass.
function conditions(leaf) {
  const root = rootOf[leaf];
  const passing = new Map([[data.centre, root.members]]);
  for (let at = leaf; at !== root.node; at = parents[at]) {
    const [, key, set] = nodes[parents[at]];
    const side = children[parents[at]].indexOf(at);
    const all = key === PDF_CLASS ? [...Array(root.pdfClasses).keys()] : [...phones.keys()];
    const passes = (id) => (isSplit(parents[at]) ? sets[set].has(id) === (side === 0) : id === side);
    passing.set(key, (passing.get(key) || all).filter(passes));
  }
  return [...passing].sort((a, b) => a[0] - b[0]).map(([key, ids]) => describeValues(key, ids, root));
}
