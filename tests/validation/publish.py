"""What the validation and the benchmark commands share: finding families and writing rst."""

import textwrap
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]


def parse_families(parser, folder, framework):
    """Add the shared options and parse. A family is any module of `folder` but `framework`."""
    known = find_families(folder, framework)
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(known))
    parser.add_argument("--dry-run", action="store_true", help="print, and leave the docs alone")
    options = parser.parse_args()
    if unknown := [name for name in options.families if name not in known]:
        parser.error(f"unknown family {unknown[0]!r}; choose from {', '.join(known)}")
    options.families = options.families or known
    return options


def find_families(folder, framework):
    names = (path.stem for path in Path(folder).glob("[a-z]*.py"))
    return sorted(name for name in names if name not in framework)


def heading(text, underline):
    return f"{text}\n{underline * len(text)}"


def paragraph(text):
    return textwrap.fill(
        " ".join(text.split()), 100, break_long_words=False, break_on_hyphens=False
    )


def table(header, rows):
    """Lay out an rst simple table, without the columns that are empty throughout."""
    columns = [column for column in zip(header, *rows, strict=True) if any(column[1:])]
    widths = [max(map(len, column)) for column in columns]
    lines = [
        "  ".join(text.ljust(width) for text, width in zip(row, widths, strict=True)).rstrip()
        for row in zip(*columns, strict=True)
    ]
    rule = "  ".join("=" * width for width in widths)
    return "\n".join([rule, lines[0], rule, *lines[1:], rule])


def plain(label):
    """Keep the star of CD* and the like from starting emphasis in rst."""
    return label.strip().replace("*", r"\*").replace("|", r"\|")


def describe_target(target, show):
    low, high = target
    if low is None or high is None:
        return f"at most {show(high)}" if low is None else f"at least {show(low)}"
    return f"{show(low)} to {show(high)}"


def within(value, target, slack=0.0):
    low, high = target
    return (low is None or value >= low - slack) and (high is None or value <= high + slack)


def write(page, family, blocks):
    """Write one family's page, which ``docs/<page>.rst`` lists."""
    path = ROOT / "docs" / page / f"{family}.rst"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n\n".join(block for block in blocks if block) + "\n", encoding="utf-8")
