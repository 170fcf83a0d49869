"""Runs the examples in docs/python.md that are marked `python`."""

import re

from harness import ROOT, Server
from speech import emissions


def test_the_examples_run(tmp_path, capsys):
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    code = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    server = Server(tmp_path / "log")
    try:
        code = code.replace("127.0.0.1:50051", server.address)
        exec(code, {"emissions": emissions("call ada lovelace", noise=1)})
    finally:
        server.kill()
    assert capsys.readouterr().out.splitlines()[-2:] == ["call ada lovelace"] * 2
