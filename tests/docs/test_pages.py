import re
import runpy
from urllib.parse import unquote

import pytest
from manual import PAGES, ROOT, prose

from slas.common.settings import Settings

SETTINGS = {section: set(type(values).model_fields) for section, values in Settings()}
FILE_ENDINGS = {"md", "py", "json", "jsonl", "csv", "png", "toml", "html", "xml"}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_every_relative_link_leads_somewhere(page):
    broken = []
    for link in re.findall(r'(?:\]\(|src=")(?!\w+:)([^)"\s]+)', prose(page)):
        file, _, anchor = unquote(link).partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and target.suffix == ".md" and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


@each_page
def test_every_setting_that_is_named_exists(page):
    named = re.findall(rf"(?<![\w./-])({'|'.join(SETTINGS)})\.([a-z]\w*)\b(?!\()", page.read_text(encoding="utf-8"))
    assert not [f"{section}.{key}" for section, key in named if key not in SETTINGS[section] | FILE_ENDINGS]


def test_the_settings_page_is_up_to_date():
    fresh = runpy.run_path(str(ROOT / ".ci" / "settings_page.py"))["page"]()
    stale = (ROOT / "docs" / "settings.md").read_text(encoding="utf-8") != fresh
    assert not stale, "docs/settings.md is stale. Run: .venv/bin/python .ci/settings_page.py"
