import re

from support.needs import ROOT

CODE = re.compile(r'(?:code=|\.(?:find|note|report)\(\s*)"([a-z0-9]+(?:-[a-z0-9]+)+)"')


def test_the_manual_lists_every_finding():
    sources = [path for folder in ("pipelines", "models") for path in (ROOT / folder).rglob("*.py")]
    raised = {code for path in sources for code in CODE.findall(path.read_text("utf-8"))}
    manual = (ROOT / "docs" / "findings.md").read_text("utf-8")
    assert "sun-path" in raised
    assert {code for code in raised if f"| `{code}` |" not in manual} == set()
