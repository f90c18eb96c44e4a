"""Whatever a page points to is there: links, the repository's files, commands and flags."""

import re
import shlex

import pytest

from tests.docs.pages import PAGES, ROOT, blocks, code, commands, prose, read


def links(page):
    text = prose(page)
    targets = re.findall(r"\]\(([^)\s]+)\)", text) + re.findall(r"^\[[^]]+\]: (\S+)$", text, re.MULTILINE)
    return [target for target in targets if "://" not in target]


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    def leads(link):
        name, _, anchor = link.partition("#")
        target = (ROOT / page).parent / name if name else ROOT / page
        return target.exists() and (not anchor or anchor in anchors(target))

    assert [link for link in links(page) if not leads(link)] == []


def test_the_readme_lists_every_page():
    assert set(PAGES) - set(links("README.md")) == {"README.md"}


@pytest.mark.parametrize("page", PAGES)
def test_named_files_exist(page):
    folders = "flows|forecasting|seasonpool|tests|benchmarks|docs|docker|deployments|requirements"
    named = {text for text in code(prose(page)) if re.fullmatch(rf"({folders})/[\w./-]*", text)}
    named |= {
        f"{name.replace('.', '/')}.py" for name in re.findall(r"python -m (benchmarks[a-z_.]+)(?![\w.])", read(page))
    }
    named -= {block.file for block in blocks(page)}
    assert [name for name in named if not (ROOT / name).exists()] == []


@pytest.mark.parametrize("page", PAGES)
def test_commands_and_their_flags_exist(page):
    lines = [line.strip().removeprefix("$ ") for line in read(page).splitlines() if "`" not in line]
    for line in [*lines, *code(prose(page))]:
        if re.match(r"seasonpool [a-z]+($| .*--)", line):
            _, name, *words = shlex.split(line, comments=True)
            command = commands().get(name) or commands().get(" ".join([name, *words[:1]]))
            assert command, line
            known = {flag for each in command.params for flag in each.opts + each.secondary_opts} | {"--help"}
            assert {word.partition("=")[0] for word in words if word.startswith("--")} <= known, line


@pytest.mark.parametrize(("headline", "page"), [("Accuracy", "docs/accuracy.md"), ("Speed", "docs/performance.md")])
def test_the_readmes_figures_are_those_of_their_page(headline, page):
    def figures(text):
        return re.findall(r"\d+(?:\.\d+)?", text.replace(",", ""))

    def is_there(figure):
        decimals = len(figure.partition(".")[2])
        return figure in {f"{float(each):.{decimals}f}" for each in figures(read(page))}

    quoted = figures(re.search(rf"^- \*\*{headline}\.\*\*.*(\n  .*)*", read("README.md"), re.MULTILINE)[0])
    assert quoted and [figure for figure in quoted if not is_there(figure)] == []
