"""The runner of the manual's commands notices a page that is wrong."""

import pytest

from tests.manual import output
from tests.manual.pages import PageError


def block(language, *lines, mark=None):
    return "\n".join([f"<!-- {mark} -->" if mark else "", f"```{language}", *lines, "```", ""])


@pytest.mark.parametrize(
    ("page", "fault"),
    [
        (block("console", "$ echo 760.01", "760.00"), r"(?s)Line 3.*\n-760.00\n\+760.01"),
        (block("console", "$ echo more"), "output differs"),
        (block("console", "$ echo right; false", "right"), "status 1"),
        (block("console", "$ echo Error: no", "Error: no"), "expected to fail"),
        (block("sh", "true", "(exit 3)", "true"), "Line 4.*status 3"),
        (block("sh", "false | cat"), "status 1"),
        (block("sh", "for word in false true; do $word; done"), "status 1"),
        (block("sh", "exit"), "ended the shell"),
        (block("sh", "true", mark="exits: 1"), "no command of the block"),
        (block("sh", "(exit 2)", mark="exits: 1"), "status 2"),
        (block("sh", "make bench"), "CI does not run"),
        (block("sh", "pip install something"), "CI does not run"),
        (block("sh", "echo https://elsewhere.example"), "not a server of the test's"),
        (block("bash", "true"), "call the block"),
        (block("python", "raise SystemExit(4)"), "status 4"),
        ("- In a list:\n\n  ```sh\n  false\n  ```\n", "status 1"),
    ],
    ids=range(16),
)
def test_a_fault_is_found(follow, page, fault):
    with pytest.raises(PageError, match=fault):
        follow(page)


def test_blocks_share_a_shell_and_marks_are_obeyed(follow, tmp_path):
    follow(
        block("sh", "make demo  # CI's own", "WORD=one", "cat > a <<'END'", "two", "END")
        + block("sh", "false", mark="needs: a Docker engine")
        + block("csv", "it's three", mark="file: b")
        + block("console", "$ echo $WORD \\", "  more; false", "one more", mark="exits: 1")
        + block("sh", f"cat a b > {tmp_path}/seen", f"echo 127.0.0.1:8080 > {tmp_path}/address")
        + block("console", "$ echo 127.0.0.1:8080", "127.0.0.1:8080")
    )
    assert (tmp_path / "seen").read_text() == "two\nit's three\n"
    assert (tmp_path / "address").read_text() != "127.0.0.1:8080\n"


@pytest.mark.parametrize(
    ("shown", "fits"),
    [
        ("a 1\nb 2\nc 3", True),
        ("a ...\n...\nc 3", True),
        ("...\na 1\n...", True),
        ("a 1\nc 3", False),
        ("a 1\nb 2", False),
        ("...\nc 3\n...\na 1", False),
    ],
)
def test_dots_stand_for_anything(shown, fits):
    assert output.matches(shown, "a    1\n\nb    2\nc    3\n") is fits
