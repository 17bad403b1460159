import base64
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

import sdmc
from sdmc.analysis.wording import HEADLINES
from sdmc.report.prose import MEANINGS

MARKUP = "=<script>alert(1)<x>&amp;"


class Page(HTMLParser):
    def __init__(self, result, path):
        super().__init__()
        result.report(path)
        self.tags, self.images, self.text = set(), {}, ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        attributes = dict(attributes)
        if "src" in attributes:
            self.images[attributes["alt"]] = attributes["src"]

    def handle_data(self, data):
        self.text += data


@pytest.fixture(scope="module")
def page(full, tmp_path_factory):
    recording = replace(
        full.recording,
        source=f"private/{MARKUP}.abf",
        unit=MARKUP,
        signal=MARKUP,
        notes=(f"Read {MARKUP}.",),
    )
    return Page(replace(full, recording=recording), tmp_path_factory.mktemp("page") / "a.html")


def test_the_verdict_and_the_gravest_caveat_come_first(page, full):
    landmarks = [HEADLINES["negative"], full.reason, "A grave finding.", full.flags[0].finding]
    places = [page.text.index(text) for text in [*landmarks, "Figures", "Tables", "Methods"]]
    assert places == sorted(places)
    assert all(table.title.split(" (")[0] in page.text for table in full.tables())


def test_the_methods_name_the_settings_the_version_and_the_checksum(page, full):
    methods = page.text.rpartition("Methods")[2]
    for fact in ("drift = 2.5", "alpha = 0.05", f"sdmc {sdmc.__version__}", "ab" * 32):
        assert fact in methods
    assert "private" not in page.text


def test_text_from_the_file_stays_text(page):
    assert not {"script", "x"} & page.tags
    assert f"{MARKUP}.abf" in page.text and f"Read {MARKUP}." in page.text


def test_the_page_holds_every_figure_and_needs_no_other_file(page):
    assert len(page.images) == len(sdmc.plots.FIGURES) - 1  # all but the overview
    assert not {"link", "a", "iframe"} & page.tags
    for url in page.images.values():
        kind, _, content = url.partition(",")
        assert kind == "data:image/svg+xml;base64"
        assert ElementTree.fromstring(base64.b64decode(content)).tag.endswith("svg")


def test_a_trace_without_steps_still_gets_a_page(no_steps, tmp_path):
    page = Page(no_steps, tmp_path / "a.html")
    assert list(page.images) == ["The whole recording.", "All-points histogram."]
    assert "no model was fitted" in page.text and "NPo" not in page.text


def test_every_verdict_is_explained():
    assert MEANINGS.keys() == HEADLINES.keys()
