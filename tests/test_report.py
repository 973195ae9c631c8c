import json
import os
import re
import shutil
from pathlib import Path

import naive
import numpy as np
import pytest
from selenium import webdriver
from selenium.webdriver.chrome.service import Service
from support import unavailable

import kaldi_mdl as km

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


def test_look_up_fold_and_search(show, tree):
    page = show("--phones=phones.txt", "--stats=treeacc", "tree")
    assert f"{tree.num_leaves} leaves · 8 roots" in page.text("#facts")
    assert "No frames: unseen" in page.text("#advice")
    assert len(page.all("#curve polyline")) == 1
    assert "pdf-class in 0" in page.text("#questions")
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
    assert page.text("#answer") == "No phone a. Try a_B a_E."


def test_names_stay_text(show, tree):
    names = ["<eps>", *MARKUP, "e", "f", "h", "g"]
    Path("phones.txt").write_text(
        "".join(f"{name} {n}\n" for n, name in enumerate(names)), encoding="utf-8"
    )
    page = show("--phones=phones.txt", "--stats=treeacc", "tree")
    page.type("#lookup", " ".join(MARKUP[:3]))
    page.all("#answer button")[0].click()
    assert all(name in page.text("#trees") for name in MARKUP)
    assert (len(page.all("script")), page.all("img")) == (2, [])


def test_a_tree_alone_and_a_tree_of_one_leaf(show, tree):
    assert "Description length" not in show("tree").text("main")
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
    cli("report", "--criterion=mdl", "--phones=phones.txt", "--stats=treeacc", "tree", "page.html")
    data = json.loads(
        re.search(r'id="data">(.*?)</script>', Path("page.html").read_text("utf-8"))[1]
    )
    assert [phones for _, _, phones in data["roots"]] == [
        list(root.phones) for root in system.roots
    ]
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
