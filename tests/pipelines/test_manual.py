"""The guides work as they are printed, the references match the code, and the site builds.

In a guide, `sh` and `python` blocks are run, a `toml` block with a title is typed into that file,
and a `text` block quotes the output of the block before it. `console` blocks are only shown.
"""

import inspect
import json
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import tomlkit
import typer.main
from pydantic import BaseModel
from typer.testing import CliRunner

import heliotest
from heliotest.cli import app
from heliotest.description.schema import Description
from heliotest.evaluation.compare import Comparison
from heliotest.evaluation.evaluation import Evaluation
from heliotest.lab.settings import Settings
from heliotest_models.datasheet.sheet import Datasheet
from heliotest_models.limits import Limits
from heliotest_models.monthly.system import System
from heliotest_models.physics.design import Design
from support.needs import ROOT, need

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
NUMBER = re.compile(r"\d+(?:\.\d+)?")


def read(page):
    return (DOCS / page).read_text("utf-8")


def command(line):
    """heliotest runs in this process, which saves each command its imports."""
    words = shlex.split(line, comments=True)
    if words[0] == "heliotest":
        done = CliRunner().invoke(app, words[1:], catch_exceptions=False)
        assert done.exit_code == 0, f"{line}\n{done.output}"
        return done.output
    if words[0] == "pip":
        done = subprocess.run([sys.executable, "-m", *words])
        need(done.returncode == 0, "pip and a package index")
    else:
        subprocess.run(line, shell=True, check=True)
    return ""


def type_into(path, text):
    document = tomlkit.parse(path.read_text("utf-8") if path.exists() else "")
    for name, value in tomllib.loads(text).items():
        if isinstance(value, dict) and name in document:
            for key, entry in tomlkit.parse(text)[name].items():
                document[name][key] = entry
        else:
            document[name] = value
    path.write_text(tomlkit.dumps(document), "utf-8")


def assert_quoted(line, output):
    """The same words, and each number to a unit of its last digit or 2%."""
    line, output = " ".join(line.split()), " ".join(output.split())
    pattern = f"({NUMBER.pattern})".join(map(re.escape, NUMBER.split(line)))
    found = re.search(pattern, output)
    assert found, f"{line}\nis not in\n{output}"
    for quoted, printed in zip(NUMBER.findall(line), found.groups(), strict=True):
        digit = 10.0 ** -len(quoted.partition(".")[2])
        assert float(printed) == pytest.approx(float(quoted), rel=0.02, abs=1.01 * digit), found[0]


@pytest.fixture
def follow(tmp_path, monkeypatch, capsys):
    """Follow a guide in an empty folder, and return all that it printed."""
    monkeypatch.chdir(tmp_path)

    def follow(page):
        outputs, cells = [], {}
        for language, title, text in re.findall(
            r'(?ms)^```(\w+)(?: title="(.*?)")?\n(.*?)^```', read(page)
        ):
            if language == "sh":
                outputs.append("".join(map(command, text.splitlines())))
            elif language == "python":
                exec(text, cells)
                outputs.append(capsys.readouterr().out)
            elif language == "toml" and title:
                for name in title.split(", "):
                    type_into(Path(name), text)
            elif language == "text":
                for line in text.splitlines():
                    assert_quoted(line, outputs[-1])
        return "".join(outputs)

    return follow


def test_an_engineer_certifies_a_collector(follow):
    assert "matches" in follow("guide-certify.md")
    results = json.loads(Path("out/fpc-02/issued/001/results.json").read_text("utf-8"))
    assert results["simulated"] and results["campaign"]["complete"]
    assert "SolarCollectorPerformance:FlatPlate" in Path("fpc-02.idf").read_text("utf-8")


def test_a_student_analyses_readings(follow):
    follow("guide-notebook.md")
    assert Path("efficiency.pdf").read_bytes().startswith(b"%PDF")


def test_a_maker_compares_prototypes(follow):
    assert follow("guide-prototypes.md").count("agrees with the design") == 2
    assert "Rival K4" in Path("out/comparison.html").read_text("utf-8")


def test_a_month_of_a_real_plant(follow):
    follow("tutorial.md")
    results = json.loads(Path("out/graz/results.json").read_text("utf-8"))
    assert 0.71 <= results["quasi_dynamic"]["eta0_b"]["value"] <= 0.75


def options_of(name):
    return {
        spelling
        for parameter in COMMANDS[name].params
        for spelling in (*parameter.opts, *parameter.secondary_opts)
        if spelling.startswith("--")
    }


def test_the_table_of_commands_has_every_command_with_exactly_its_options():
    rows = re.findall(r"(?m)^\| \[`([a-z]+)[^|]*\|([^|]*)\|", read("commands.md"))
    listed = {name: set(re.findall(r"--[a-z0-9-]+", options)) for name, options in rows}
    assert listed == {name: options_of(name) for name in COMMANDS}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_on_a_page_exists_with_its_options(page):
    used = re.findall(r"(?m)(?:^|`)heliotest ([a-z]+)\b([^`#\n]*)", code_of(page))
    for name, rest in used:
        assert name in COMMANDS
        assert set(re.findall(r"(?<!\S)--[a-z0-9-]+", rest)) <= options_of(name) | {"--help"}


def code_of(page):
    text = page.read_text("utf-8")
    return "\n".join(re.findall(r"(?ms)^```(?:sh|console)\n.*?^```|`heliotest [^`\n]*`", text))


def signature_of(name, function):
    bare = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return name + str(inspect.Signature(bare)).replace("'", '"')


def test_the_python_reference_has_every_public_name_with_its_signature():
    modules = (heliotest, heliotest.conversions, heliotest.iam)
    public = [(name, getattr(module, name)) for module in modules for name in module.__all__]
    for kind in (Evaluation, Comparison):
        public += [(name, value) for name, value in vars(kind).items() if name[0] != "_"]
    expected = [
        signature_of(name, value) if inspect.isfunction(value) else name for name, value in public
    ]
    reference = read("python.md").replace("`heliotest.", "`")
    assert [entry for entry in expected if f"`{entry}`" not in reference] == []


def keys_of(model):
    for name, field in model.model_fields.items():
        yield field.alias or name
        kinds = [field.annotation]
        for kind in kinds:
            kinds += getattr(kind, "__args__", ())
            if inspect.isclass(kind) and issubclass(kind, BaseModel):
                yield from keys_of(kind)


@pytest.mark.parametrize(
    ("schema", "pages"),
    [
        (Description, "test-description logs loggers report"),
        (Design, "design"),
        (System, "yield"),
        (Datasheet, "compare symbols"),
        (Limits, "selection"),
        (Settings, "lab"),
    ],
)
def test_every_key_of_a_file_is_listed(schema, pages):
    text = "".join(read(f"{page}.md") for page in pages.split())
    code = " ".join(re.findall(r"(?s)```.*?```|`[^`]*`", text))
    assert set(keys_of(schema)) - set(re.findall(r"\w+", code)) == set()


def test_the_site_builds_with_every_page_link_and_anchor_and_fetches_nothing(tmp_path):
    words = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    remote = re.compile(r'<(?:script|link|img)\b[^>]*\b(?:src|href)="(?:https?:)?//[^>]*')
    pages = list(tmp_path.glob("*.html"))
    assert len(pages) >= len(PAGES) - 1
    assert [tag for page in pages for tag in remote.findall(page.read_text("utf-8"))] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings_on_a_code_host(page):
    text = page.read_text("utf-8")
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8").lower())
            assert heading in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
