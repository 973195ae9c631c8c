import json
import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import naive
import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from support import unavailable
from synthetic import NAMES
from synthetic_readings import Reader
from synthetic_stages import score, trained

import kaldi_mdl as km
from kaldi_mdl.model.tree import Leaf, Split, Table
from kaldi_mdl.reports import plots
from kaldi_mdl.reports.comparison import Row

MARKUP = [
    "</script><script>alert(1)</script>",
    "<img/src=x/onerror=alert(1)>",
    "{{data}}",
    "<!--",
    "音",
    "ع&amp;",
]


@pytest.fixture(scope="module")
def browser():
    program, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (program and driver):
        unavailable("needs chromium and chromedriver on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync" + " no-sandbox" * (os.geteuid() == 0)
    for flag in flags.split():
        options.add_argument(f"--{flag}")
    with webdriver.Chrome(options=options, service=Service(driver)) as chromium:
        yield chromium


class Page:
    def __init__(self, browser, path):
        self.browser = browser
        browser.get(Path(path).resolve().as_uri())

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def text(self, selector):
        return "\n".join(found.text for found in self.all(selector) if found.is_displayed())

    def type(self, selector, text):
        script = "arguments[0].value = arguments[1]; arguments[0].dispatchEvent(new Event('input'))"
        self.browser.execute_script(script, self.all(selector)[0], text)


@pytest.fixture
def show(browser, cli, tmp_path):
    def report(*words):
        cli("report", *words, tmp_path / "page.html")
        return Page(browser, tmp_path / "page.html")

    yield report
    assert browser.get_log("browser") == []


@pytest.fixture
def tree(files, system):
    built = km.build_tree(*system, criterion="mdl")
    km.write_tree(built, "tree")
    return built


def page_data():
    return json.loads(
        re.search('id="data">(.*?)</script>', Path("page.html").read_text("utf-8"))[1]
    )


def test_look_up_fold_and_search(show, tree):
    page = show("--phones=phones.txt", "--stats=treeacc", "tree")
    assert f"{tree.num_leaves} leaves · 8 roots" in page.text("#facts")
    assert "No frames: unseen" in page.text("#advice")
    assert len(page.all("#curve polyline")) == 1
    assert "pdf-class is 0" in page.text("#questions")
    page.type("#lookup", "<eps> a_E g")
    pdfs = [tree.pdf_id([0, 3, 10], pdf_class) for pdf_class in range(3)]
    assert page.text("#answer button").splitlines() == [f"pdf {pdf}" for pdf in pdfs]
    page.all("#answer button")[1].click()
    assert f"pdf {pdfs[1]}" in page.text(".found")
    assert re.search(r"gain [\d,]+, penalty \d+", page.text("#trees"))
    page.all("#trees > details > summary")[1].click()
    assert "gain" not in page.text("#trees")
    page.type("#search", "e")
    assert page.text("#trees > details > summary b") == "e"
    page.type("#search", f"pdf {pdfs[0]}")
    assert page.text("#trees > details > summary b") == "a"
    page.type("#lookup", "g a g")
    either = sorted({tree.pdf_id([10, form, 10], 0) for form in (2, 3)})
    assert re.findall(r"pdf (\d+)", page.text("#answer > div:first-child")) == list(
        map(str, either)
    )
    page.type("#lookup", "g zz g")
    assert page.text("#answer") == "No phone zz."


def test_names_stay_text(show, tree):
    names = ["<eps>", *MARKUP, "e", "f", "h", "g"]
    Path("phones.txt").write_text(
        "".join(f"{name} {n}\n" for n, name in enumerate(names)), encoding="utf-8"
    )
    page = show("--phones=phones.txt", "--stats=treeacc", "--curve=false", "tree")
    page.type("#lookup", " ".join(MARKUP[:3]))
    page.all("#answer button")[0].click()
    assert all(name in page.text("#trees") for name in MARKUP)
    assert (len(page.all("script")), page.all("img")) == (2, [])


def test_a_tree_alone_and_a_tree_of_one_leaf(show, tree):
    assert re.search("kaldi-mdl enable path.sh.*--keep-stats", show("tree").text("#curve"))
    Path("stump").write_text("ContextDependency 3 1 ToPdf CE 0 EndContextDependency")
    assert "1 leaf · 1 root" in show("--stats=treeacc", "stump").text("#facts")


@pytest.mark.parametrize("name", ["vietnamese-chain", "czech-chain", "indonesian"])
def test_other_peoples_trees(show, shared, name):
    folder = shared / "public" / name
    page, tree = (
        show(f"--phones={folder}/phones.txt", folder / "tree"),
        km.read_tree(folder / "tree"),
    )
    assert len(page.all("*")) < 5000, "trees are drawn only as they are unfolded"
    window = [30, 41, 52][: tree.context_width]
    page.type("#lookup", " ".join(map(str, window)))
    assert page.all("#answer button")[0].text == f"pdf {tree.pdf_id(window, 0)}"


def test_the_numbers_on_the_page(cli, tree, system):
    options = "--criterion=mdl", "--curve=false", "--phones=phones.txt", "--stats=treeacc"
    cli("report", *options, "tree", "page.html")
    data = page_data()
    assert [root[2] for root in data["roots"]] == [list(root.phones) for root in system.roots]
    at, stats = data["roots"][4][0], system.stats
    mine = stats.events[:, 2] == 7
    yes = np.isin(stats.events[:, tree.nodes[at].key + 1], tree.nodes[at].values)
    assert data["stats"]["gain"][at] == round(
        naive.gain(stats.sums[mine & yes].sum(0), stats.sums[mine & ~yes].sum(0))
    )
    assert data["stats"]["penalty"][at] == round(4 * np.log(stats.counts[mine].sum()))
    lengths = [length for _, length in data["stats"]["curve"]]
    assert lengths == sorted(lengths, reverse=True), (
        "every split of an MDL tree shortens the description"
    )


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("--criterion=cv", r"Cross-validation .* It chose \d+ leaves.* so the data set the size"),
        ("--criterion=mdl --max-leaves=24", r"Minimum .* ceiling, --max-leaves=24, cut that to 24"),
        ("--criterion=auto", r"Cross-validation .* It chose \d+ leaves"),
        ("--criterion=either", "A split was kept if .* paid for describing one more Gaussian"),
        ("--criterion=ml --thresh=50", "A fixed threshold set the size.*--thresh=50"),
        ("--criterion=ml --max-leaves=20", "The recipe's number set the size"),
    ],
)
def test_the_page_opens_with_the_reason_for_the_size(show, cli, files, options, reason):
    Path("exp/log").mkdir(parents=True)
    log = cli("build-tree", *options.split(), *files, "exp/tree").err
    Path("exp/log/build_tree.log").write_text(log)
    from_log = show("exp").text("#why")
    assert re.search(reason, from_log)
    Path("exp/log/build_tree.log").unlink()
    assert "Nothing records" in show("exp").text("#why")
    cli("build-tree", "--keep-stats", *options.split(), *files, "exp/tree")
    assert show("--curve=false", "exp").text("#why") == from_log


def test_the_held_out_curve_is_that_of_compare(show, cli, files):
    Path("exp").mkdir()
    cli("build-tree", "--keep-stats", "--criterion=mdl", *files, "exp/tree")
    rows = {
        row["system"]: row for row in json.loads(cli("compare", "--json", "--sweep=9", "exp").out)
    }
    page = show("exp")
    for label, system in (("Kaldi's default", "stock"), ("mdl", "mdl")):
        assert "{}: {leaves} leaves, {heldout:.3f}".format(label, **rows[system]) in page.text(
            ".legend"
        )
    assert {"leaves", "log-likelihood (nats per frame)"} <= set(page.text("svg text").splitlines())
    verdict = {"tie": "ties with", "better": "better than", "worse": "worse than"}
    assert verdict[rows["mdl"]["vs_stock"]["verdict"]] in page.text("#curve-verdict")
    assert "One fold was held out" in page.text("#curve-note")


def test_the_folds_of_ten_commands_give_no_advice(show, cli, files):
    reader = Reader()
    commands = reader.sentences(10)
    reader.system(reader.read(commands * 30)).write(Path())
    km.write_tree_stats(reader.system(reader.read(commands)).stats, "others.acc")
    Path("exp").mkdir()
    cli("build-tree", "--keep-stats", *files, "exp/tree")
    assert show("exp").all("#curve svg") == []
    stats = page_data()["stats"]
    assert (stats["heldOut"], stats["penalty"]) == ([], None)
    assert stats["whyTooSmall"] in cli("compare", "exp", ok=False).error
    assert show("--heldout=others.acc", "exp").all("#curve polyline")
    assert json.loads(cli("compare", "--json", "--sweep=20", "--heldout=others.acc", "exp").out)


def test_folds_that_may_share_sentences_draw_no_held_out_curve(cli, tree, system):
    km.write_tree_stats(replace(system.stats, sentences=None), "jobs.acc")
    cli("report", "--stats=jobs.acc", "tree", "page.html")
    assert page_data()["stats"]["heldOut"] == []


POINTS = [["cv", 30, -100.0], ["stock", 80, -112.7], ["stock-20", 20, -101], ["stock-90", 90, -120]]


def test_points_below_the_pages_scale_are_marked_and_the_line_keeps_its_slope(browser, show, tree):
    show("--stats=treeacc", "tree")
    text = Path("page.html").read_text("utf-8")
    text = re.sub(r'"heldOut":\[.*?\]\]', f'"heldOut":{json.dumps(POINTS)}', text)
    Path("steep.html").write_text(text, "utf-8")
    page = Page(browser, "steep.html")
    corners = page.all("#curve polyline")[0].get_attribute("points").split()
    high, middle, low = (float(corner.split(",")[1]) for corner in corners)
    assert (middle - high) / (low - high) == pytest.approx(11.7 / 19)
    assert (len(page.all("#curve svg path")), len(page.all("#curve circle"))) == (2, 1)


def test_points_below_the_pictures_scale_are_marked(monkeypatch):
    monkeypatch.setattr(plots, "encode_figure", lambda figure, name: figure.axes[0])
    rows = [Row(name, size, 0, 0, value, 0, None, None) for name, size, value in POINTS]
    axes = plots.held_out_likelihood(rows, "c.png")
    assert axes.lines[-1].get_xydata().tolist() == [[size, axes.get_ylim()[0]] for size in (80, 90)]


def test_questions_are_named_and_answers_head_their_own_block(show, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    forms = [f"{base}_{mark}" for base in ("AA0", "AA1", "IY0", "IY1", "K") for mark in "BEIS"]
    names = ["<eps>", "SIL", *(f"SIL_{mark}" for mark in "BEIS"), *forms]
    Path("phones.txt").write_text("".join(f"{name} {n}\n" for n, name in enumerate(names)))
    patterns = ["(?!SIL).*_E", "AA.*", "...?1_.", "AA1.*|K.*", "(?!SIL)(?!.*_B).+_."]
    sets = [tuple(n for n, name in enumerate(names) if re.fullmatch(p, name)) for p in patterns]
    nodes = [node for n, values in enumerate(sets) for node in (Split(0, values), Leaf(n))]
    km.write_tree(km.Tree(3, 1, (*nodes, Leaf(5))), "tree")
    page = show("--phones=phones.txt", "tree")
    asked = [
        re.sub(r" \d+ phones$", "", line)
        for line in page.text("#questions td:first-child").splitlines()
    ]
    assert asked == [
        "left is word-final", "left is any AA", "left is a phone with stress 1",
        "left is any AA1, K",        "left is word-final or word-internal or a whole word",
    ]  # fmt: skip
    page.all("#questions button.more")[0].click()
    assert page.text("#questions .members") == "Yes for: AA0_E AA1_E IY0_E IY1_E K_E"
    page.type("#lookup", "K_E K K")
    page.all("#answer button")[0].click()
    assert page.text(".side.yes").splitlines()[:2] == ["If yes:", "pdf 0"]
    assert page.text(".side.no").startswith("If no:\nleft is any AA?")


def test_advice_and_bars_from_occupancies_alone(show, files):
    nodes = [Table(1, 5), None, Split(-1, (0,)), Leaf(0), Leaf(1), Leaf(2), Leaf(3), Leaf(4)]
    km.write_tree(km.Tree(3, 1, tuple(nodes)), "tree")
    Path("final.occs").write_text("[ 900 40 5000 0 250 ]")
    Path("phones.txt").write_text("<eps> 0\np 1\nq 2\nr 3\ns 4\n")
    page = show("--phones=phones.txt", "--occs=final.occs", "tree")
    assert page.text("#advice > p:not(.note)").splitlines() == [
        "No frames: r", "Few frames: s (250)", "Never split: q (5,000), s (250)",
        "1 leaf under 100 frames: pdf 1 (40)",
    ]  # fmt: skip
    assert page.text("#sizes th").splitlines()[-1] == "Leaves", "the bars follow what they show"
    widths = [bar.get_attribute("style") for bar in page.all("#sizes .gauge div")]
    assert widths == ["width: 100%;", *["width: 50%;"] * 3]


@pytest.mark.parametrize("smoothed", [True, False])
def test_low_count_leaves_are_not_told_to_smooth_twice(show, files, system, smoothed):
    trained("exp", system, smoothed=smoothed, frames=50)
    page = show("exp")
    assert ("were smoothed" in page.text("#findings")) == smoothed
    assert ("kaldi-mdl enable path.sh" in page.text("#advice, #next")) != smoothed


def test_an_aligners_archive_is_shown_in_a_phoneticians_words(show, files, system):
    trained("model", system, frames=50)
    shutil.rmtree("model/log")
    Path("model/meta.json").write_text('{"features": {"frame_shift": 20}}')
    shutil.make_archive("model", "zip", ".", "model")
    page = show("model.zip")
    page.type("#lookup", "g a g")
    page.all("#answer button")[0].click()
    assert re.search(r"variant \d+ 1 s", page.text(".found"))
    jargon = r"\b(?:lea(?:f|ves)|pdf|frames?|roots?|path\.sh|lexicon|word errors|states?)\b"
    assert re.findall(jargon, page.text("body"), re.I) == []


def test_two_experiments_side_by_side_keep_their_names_as_text(show, files, system):
    name = "<img src=x onerror=alert(1)> {{style}}"
    for top, errors in (("exp", [2] * 30), (name, [1, 0] * 15)):
        score(trained(f"{top}/{name}", system, failed=[MARKUP[0]]), errors)
    page = show("exp", name)
    assert f"{name} makes fewer word errors than exp" in page.text("#findings")
    assert page.text("#stages td:last-child").splitlines() == ["20.00%", "5.00%"]
    assert page.all("script, img") == []
    assert MARKUP[0] in show(f"exp/{name}").text("#findings")


def test_ten_thousand_leaves(show, tmp_path):
    def grown(first, size):
        if size == 1:
            return [Leaf(first)]
        asked = Split(2 * (size % 2), tuple(range(1 + first % 40, 51, 1 + size % 5)))
        return [asked, *grown(first, size // 2), *grown(first + size // 2, size - size // 2)]

    nodes = [Table(1, 51), None, *(node for root in range(50) for node in grown(200 * root, 200))]
    km.write_tree(tree := km.Tree(3, 1, tuple(nodes)), tmp_path / "tree")
    (tmp_path / "final.occs").write_text(f"[ {'70 ' * 10_000}]")
    page = show(tmp_path)
    assert "10,000 leaves · 50 roots" in page.text("#facts")
    assert len(page.all("*")) < 2000
    page.type("#lookup", "7 33 12")
    page.all("#answer button")[0].click()
    assert page.text(".found b") == f"pdf {tree.pdf_id([7, 33, 12], 0)}"


@pytest.mark.parametrize(
    ("encoding", "name"), [("latin-1", "é_B"), ("gbk", "聽音_B"), ("koi8-r", "ж_B")]
)
def test_names_in_legacy_code_pages(browser, cli, tree, encoding, name):
    table = Path("phones.txt").read_text("utf-8").replace("a_B", name).replace(NAMES[4], "b")
    Path("phones.txt").write_text(table, encoding)
    assert "give --encoding" in cli("report", "--phones=phones.txt", "tree", "page.html").err
    told = cli("report", "--phones=phones.txt", f"--encoding={encoding}", "tree", "page.html")
    assert "give --encoding" not in told.err
    assert name[:-2] in Page(browser, "page.html").text("#trees")
