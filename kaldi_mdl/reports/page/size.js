
// The opening section: why the tree has its size, in words and as a curve.
const RULES = {
  cv: "Cross-validation (cv) kept a split only if it also raised the likelihood of speech that was left out of the fit.",
  either: "A split was kept if it raised the likelihood of speech that was left out of the fit (cross-validation), or if its gain on the speech in hand paid for describing one more Gaussian (MDL).",
  mdl: "Minimum description length (mdl) kept a split only if its gain in likelihood paid for describing one more Gaussian.",
  bic: "The Bayesian information criterion (bic) kept a split only if its gain in likelihood paid for one more Gaussian at that node.",
  aic: "Akaike's criterion (aic) kept a split only if it gained a nat for each new parameter, which is a low bar.",
  pic: "The predictive information criterion (pic) kept a split only if it made the frames easier to predict, under a prior from the parent.",
};
const grownSplits = [...nodes.keys()].filter((at) => isSplit(at) && rootOf[at]);
const branches = [...nodes.keys()].filter(isLeaf).length;

function reasonForSize() {
  const built = data.provenance, size = countedLeaves(data.leaves);
  if (data.width === 1 || !grownSplits.length) return `This tree asks nothing about a phone's neighbours, so its ${size} come from the phones and their ${worded("states", "parts")} alone.`;
  if (forAligner && !built) return "The aligner asked yes-or-no questions about each phone's neighbours, and made a new variant where the answer changed the sound. It stopped where no question changed the sound enough, or at its own ceiling.";
  if (!built) {
    const paying = stats?.penalty && grownSplits.filter((at) => stats.gain[at] >= stats.penalty[at]).length;
    return `Nothing records how this tree came to ${size}; an experiment folder would, in log/build_tree.log.` + (stats?.penalty
      ? ` ${count(paying)} of its ${counted(grownSplits.length, "split")} would be kept by '${stats.criterion}'. ${RULES[stats.criterion] ?? ""}` : "");
  }
  if (built.criterion === "ml") {
    return built.max_leaves && branches >= built.max_leaves
      ? `The recipe's number set the size, not the data: Kaldi's rule made the likeliest splits until it reached --max-leaves=${built.max_leaves}. Merging then left ${size}.`
      : `A fixed threshold set the size: Kaldi's rule split until no question gained more than --thresh=${built.thresh}` +
        `${built.max_leaves ? `, short of the recipe's --max-leaves=${built.max_leaves}` : ""}. Merging then left ${size}.`;
  }
  const chosen = built.chosen_leaves ?? data.leaves;
  const outcome = built.max_leaves && chosen > built.max_leaves
    ? ` It chose ${count(chosen)} leaves, but the recipe's ceiling, --max-leaves=${built.max_leaves}, cut that to ${count(data.leaves)}.`
    : built.thresh ? ` But the threshold set the size: --thresh=${built.thresh} stopped every split that gained less, which left ${size}. Without it the data may choose more.`
    : ` It chose ${count(chosen)} leaves${chosen > data.leaves ? `, rounded down to ${count(data.leaves)}` : ""}, so the data set the size.`;
  return (RULES[built.criterion] ?? `The criterion was ${built.criterion}.`) + outcome;
}

function explainSize() {
  const row = (number, text) => element("tr", {}, element("th", { className: "number" }, count(number)), element("td", {}, text));
  byId("why").append(element("p", {}, reasonForSize()), element("table", { hidden: !grownSplits.length },
    row(branches - grownSplits.length, worded("leaves at the start: one for each root, or for each state of a root whose states are not shared.",
      "variants at the start: one for each phone, or for each of its parts.")),
    row(branches, `branches after ${counted(grownSplits.length, "split")}, each a question on a neighbour, a ${worded("state", "part")} or a form of the phone.`),
    row(branchesOfPdf.size, worded("leaves (pdf-ids) once branches that sound alike were merged. The model has a mixture for each.",
      "variants once branches that sound alike were merged."))));
}

function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.textContent = text;
  return made;
}

// `curve` has [leaves, value] points, and `marks` [leaves, value, label, class]. Leaves go on a log scale.
// A mark of the class "swept" is shown only if it lies below the scale.
function plot(curve, marks, ownSize, [low, high], xLabel, yLabel) {
  const [width, height, left, right, top, bottom] = [560, 250, 76, 24, 22, 40];
  const sizes = [...curve, ...marks].map(([size]) => size).concat(ownSize);
  const [first, last] = [Math.min(...sizes) / 1.1, Math.max(...sizes) * 1.1];
  const x = (size) => left + ((width - left - right) * Math.log(size / first)) / Math.log(last / first);
  const y = (value) => height - bottom - ((height - bottom - top) * (value - low)) / (high - low);
  const svg = shape("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${yLabel} against ${xLabel}` });
  const rough = (high - low) / 5, power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((factor) => factor * power >= rough) * power;
  for (let n = Math.ceil(low / step), drawn = 0; n * step <= high && drawn++ < 10; n++) {
    svg.append(shape("line", { x1: left, x2: width - right, y1: y(n * step), y2: y(n * step) }),
      shape("text", { x: left - 6, y: y(n * step) + 4, "text-anchor": "end" }, (n * step).toFixed(Math.min(Math.max(-Math.floor(Math.log10(step)), 0), 6))));
  }
  const ticks = [...Array(8).keys()].flatMap((e) => [1, 2, 5].map((m) => m * 10 ** e)).filter((size) => size >= first && size <= last);
  for (const size of ticks.length ? ticks : [ownSize]) {
    svg.append(shape("line", { x1: x(size), x2: x(size), y1: top, y2: height - bottom + 4 }),
      shape("text", { x: x(size), y: height - bottom + 17, "text-anchor": "middle" }, count(size)));
  }
  const clipped = shape("svg", { width, height: y(low) }); // the line leaves the chart at its true slope
  clipped.append(shape("polyline", { points: curve.map(([size, value]) => `${x(size)},${y(value)}`).join(" ") }));
  const marked = marks.filter(([, value, , kind]) => kind !== "swept" || value < low);
  const anchor = (size) => (x(size) > width - 90 ? "end" : x(size) < left + 60 ? "start" : "middle");
  svg.append(
    shape("text", { x: (left + width - right) / 2, y: height - 4, "text-anchor": "middle" }, xLabel),
    shape("text", { transform: `translate(13 ${(top + height - bottom) / 2}) rotate(-90)`, "text-anchor": "middle" }, yLabel),
    clipped,
    shape("line", { class: "this", x1: x(ownSize), x2: x(ownSize), y1: top - 4, y2: height - bottom }),
    shape("text", { class: "this", x: x(ownSize), y: top - 9, "text-anchor": anchor(ownSize) }, `this tree: ${count(ownSize)}`),
    ...marked.map(([size, value, , kind]) => (value < low
      ? shape("path", { class: kind, d: `M${x(size) - 6},${y(low) - 5}h12l-6,10z` })
      : shape("circle", { class: kind, cx: x(size), cy: y(value), r: 5 }))));
  byId("curve").append(svg, element("p", { className: "legend" }, ...marked.map(([, value, label, kind]) =>
    element("span", { className: kind }, value < low ? `▼ ${label} (below the scale)` : `● ${label}`))));
}

function drawHeldOut() {
  const [[name, ...chosen], [, ...stock]] = stats.heldOut;
  const curve = stats.heldOut.slice(1).map(([, ...point]) => point).sort((a, b) => a[0] - b[0]);
  const values = stats.heldOut.map((row) => row[2]), best = Math.max(...values);
  // One tree whose tiny leaves hit the variance floor would flatten all the rest.
  const low = Math.max(Math.min(...values), Math.min(best - 1.5, chosen[1])), margin = 0.08 * (best - low) || 0.1;
  const said = (label, [size, value]) => [size, value, `${label}: ${count(size)} leaves, ${value.toFixed(3)}`];
  const swept = [...new Map(curve)].filter(([size]) => size !== stock[0]).map((point) => [...said("Kaldi", point), "swept"]);
  plot(curve, [...swept, [...said("Kaldi's default", stock), "stock"], [...said(name, chosen), "chosen"]], data.leaves,
    [low - margin, best + margin], "leaves", "log-likelihood (nats per frame)");
  byId("curve-title").append("Fit to held-out speech, by size");
  byId("curve-verdict").append(`${stats.againstStock} Fit is only a guide to word errors.`);
  byId("curve-note").append(
    "Higher is better. The grey line is Kaldi's tree at other sizes: it rises while splits find real differences, and falls once they " +
    `fit chance. Kaldi's default is --thresh=${data.kaldiThresh}.` +
    (stats.heldOutFold ? ` One fold was held out, so these trees saw less speech than this one and peak earlier; the blue point is '${name}' on that same speech.` : ""));
}

function drawDescriptionLength() {
  const best = stats.curve.reduce((a, b) => (b[1] < a[1] ? b : a));
  const spread = Math.max(...stats.curve.map((point) => point[1])) - best[1] || 1;
  plot(stats.curve, [[...best, `shortest: ${count(best[0])} branches`, "chosen"]], branches,
    [best[1] - 0.08 * spread, best[1] + 1.08 * spread], "branches, before merging", "nats per frame");
  byId("curve-title").append("Description length, by size");
  byId("curve-note").append("Lower is better. This is the cost of coding the frames and the Gaussians, as the tree's splits are made best " +
    "first. A held-out curve would say more: it needs several folds of sentences, or --heldout.");
}

function explainNoCurve(reason) {
  byId("curve-title").append("Would another size be better?");
  const pieces = reason.split(/(export \w+=".*?"|kaldi-mdl enable path\.sh)/);
  byId("curve").append(element("p", {}, ...pieces.map((piece, n) => (n % 2 ? element("code", {}, piece) : piece))));
}

explainSize();
if (stats?.heldOut.length) drawHeldOut();
else if (stats?.whyTooSmall) explainNoCurve(`These statistics cannot show that, as ${stats.whyTooSmall}. Compare word errors, or give --heldout=FILE with statistics of other speakers.`);
else if (stats) drawDescriptionLength();
else if (data.width > 1) explainNoCurve(worded(`That takes the tree's statistics. ${data.howToKeepStats}.`,
  "The model alone cannot show that. It takes a second model of another size, and corrected boundaries to compare both with."));
