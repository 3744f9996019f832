"""Tables and paragraphs of plain text as Markdown or LaTeX, with nothing in them read as markup."""

import re
import unicodedata
from collections.abc import Sequence

from studies.paper.consensus import TOO_FEW_MARK, Sheet
from studies.results.comparison import FEW_READINGS

MARK = "Written by glycoloop table."

_LONG_LABEL = 22
_LATEX = {char: "\\" + char for char in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "`": r"\`{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "\N{MICRO SIGN}": r"$\mu$",
    "\N{LATIN SMALL LETTER SHARP S}": r"\ss{}",
    "\N{LATIN SMALL LETTER O WITH STROKE}": r"\o{}",
    "\N{LATIN SMALL LETTER AE}": r"\ae{}",
    "\N{EN DASH}": "--",
    TOO_FEW_MARK: r"$^\dagger$",
    FEW_READINGS: r"$^\ddagger$",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_LATEX_START = rf"""% {MARK} It compiles alone, and can be \input into a document.
\makeatletter
\ifx\@nodocument\relax \def\glycoloopend{{}}\else
  \def\glycoloopend{{\end{{document}}}}\documentclass{{article}}\begin{{document}}\fi
\makeatother
% A letter that pdfLaTeX lacks is shown by its number.
\providecommand{{\glycoloopchar}}[2]{{\ifdefined\Umathchar #1\else U+#2\fi}}
"""


def markdown(sheets: Sequence[Sheet], paragraphs: Sequence[str]) -> str:
    blocks = [f"<!-- {MARK} -->"]
    for caption, header, rows, notes in sheets:
        lines = [[_markdown(cell) for cell in row] for row in (header, *rows)]
        lines.insert(1, ["---", *["---:"] * (len(header) - 1)])
        table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
        blocks += [f"**{_markdown(caption)}**", table, _markdown(notes)]
    return "\n\n".join([*blocks, *map(_markdown, paragraphs)]) + "\n"


def latex(sheets: Sequence[Sheet], paragraphs: Sequence[str]) -> str:
    """It needs no package."""
    blocks = [_LATEX_START]
    for index, (caption, header, rows, notes) in enumerate(sheets, start=1):
        arms = len(header) - 1
        width = min(0.3, 0.65 / arms)
        box = rf"\parbox[b]{{{width:.3f}\linewidth}}"
        names = [rf"{box}{{\raggedleft\hspace{{0pt}}{_latex(arm)}\strut}}" for arm in header[1:]]
        lines = [
            r"\begin{table}[htbp]",
            rf"\caption{{{_latex(caption)}}}",
            r"\centering\smallskip\setlength{\tabcolsep}{3pt}",
            r"\scriptsize" if arms > 2 else r"\small",
            rf"\begin{{tabular}}{{l{'r' * arms}}}",
            r"\hline",
            " & ".join(["", *names]) + r" \\ \hline",
            *(_latex_row(row, width) for row in rows),
            r"\hline",
            r"\end{tabular}",
            rf"\par\smallskip\parbox{{\linewidth}}{{\scriptsize {_latex(notes)}}}",
            r"\end{table}",
            *[r"\clearpage"] * (index % 12 == 0),  # LaTeX can hold only so many floats back
        ]
        blocks.append("\n".join(lines) + "\n")
    return "\n".join([*blocks, *(_latex(each) + "\n" for each in paragraphs), "\\glycoloopend\n"])


def _markdown(text: str) -> str:
    escaped = re.sub(
        r"[\\`*_|~$#]|(?<=\])[(\[:]", lambda char: "\\" + char[0], " ".join(text.split())
    )
    escaped = escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return ("&emsp;" if text.startswith("  ") else "") + escaped


def _latex(text: str) -> str:
    words = "".join(map(_latex_char, unicodedata.normalize("NFC", " ".join(text.split()))))
    return (r"\quad " if text.startswith("  ") else "") + words


def _latex_row(row: Sequence[str], width: float) -> str:
    """A long label may wrap, and in a narrow column an interval goes under its estimate."""
    label, *cells = map(_latex, row)
    if len(row[0]) > _LONG_LABEL:
        label = rf"\parbox[t]{{0.25\linewidth}}{{\raggedright {label}\strut}}"
    cells = [cell.replace("-", "$-$") for cell in cells]
    for index, cell in enumerate(cells):
        if " {[}" in cell and len(cells) > 2:
            stacked = cell.replace(" {[}", r"\par {[}")
            cells[index] = rf"\parbox[t]{{{width:.3f}\linewidth}}{{\raggedleft {stacked}\strut}}"
    return " & ".join([label, *cells]) + r" \\"


def _latex_char(char: str) -> str:
    if char in _LATEX or char.isascii():
        return _LATEX.get(char, char)
    letter, *marks = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return rf"\glycoloopchar{{{char}}}{{{ord(char):04X}}}"
