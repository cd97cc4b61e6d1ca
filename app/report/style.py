"""The report's style sheet, for a screen and for paper."""

from .markup import Html

STYLE = Html("""
:root { color-scheme: light; --ink: #1c2430; --muted: #566070; --rule: #d9dde3; --wash: #f5f6f8; }
* { box-sizing: border-box; print-color-adjust: exact; -webkit-print-color-adjust: exact; }
body { margin: 0 auto; padding: 2.5rem 1.25rem 4rem; max-width: 54rem; color: var(--ink); background: #fff;
  font: 15px/1.5 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; overflow-wrap: anywhere; }
h1 { font-size: 1.8rem; line-height: 1.2; margin: .2rem 0 .4rem; }
h2 { font-size: 1.3rem; margin: 2.6rem 0 .8rem; padding-bottom: .3rem; border-bottom: 2px solid var(--ink); }
h3 { font-size: 1rem; margin: 1.6rem 0 .4rem; }
p { margin: .4rem 0; }
a { color: #1769aa; }
nav { display: flex; flex-wrap: wrap; gap: .2rem 1.2rem; margin: 1rem 0; }
code, pre, .script { font-family: ui-monospace, Menlo, Consolas, "DejaVu Sans Mono", monospace; font-size: .87em; }
pre, .script { margin: .5rem 0; padding: .7rem .9rem; background: var(--wash); white-space: pre-wrap; }
.script { padding-left: 4.5em; }
.script li { min-height: 1.5em; padding-left: .6em; }
.script li::marker, .aside, caption { color: var(--muted); }
.script li:target { background: #fff1c2; }
.aside, .note { font-size: .9rem; }
.note { color: #7a4a00; }
.good { --tone: #1b6e3c; --tint: #e9f5ed; }
.doubt { --tone: #7a4a00; --tint: #fdf3dc; }
.bad { --tone: #b3201f; --tint: #fcebea; }
.plain { --tone: var(--muted); --tint: var(--wash); }
.banner { margin: 1.4rem 0; padding: .8rem 1.1rem; border-left: 6px solid var(--tone); background: var(--tint); }
.banner strong { font-size: 1.2rem; color: var(--tone); }
.badge { padding: .1rem .5rem; border-radius: 3px; font-size: .85rem; font-weight: 600; white-space: nowrap;
  color: var(--tone); background: var(--tint); }
.table { margin: .5rem 0; overflow-x: auto; }
.long { max-height: 26rem; overflow-y: auto; }
.long th { position: sticky; top: 0; background: #fff; }
table { border-collapse: collapse; min-width: 45%; font-size: .93rem; font-variant-numeric: tabular-nums; }
#verdicts table, .study table:has(th + th + th), #reproduce table { width: 100%; }
caption { text-align: left; }
th, td { padding: .3rem .9rem .3rem 0; text-align: left; vertical-align: top; border-bottom: 1px solid var(--rule); }
th { border-bottom-color: var(--muted); font-weight: 600; vertical-align: bottom; }
th, td:first-child { overflow-wrap: break-word; }
.n { text-align: right; padding: .3rem 0 .3rem 1.1rem; }
td.n, .place { white-space: nowrap; }
.question { padding: .8rem 0; border-bottom: 1px solid var(--rule); }
.question h3 { margin: 0 0 .2rem; display: flex; justify-content: space-between; gap: 1rem; align-items: baseline; }
.question h3 .aside { font-weight: 400; flex: none; max-width: 50%; }
.answer { font-size: 1.15rem; font-weight: 600; }
img { display: block; max-width: 100%; height: auto; }
@page { margin: 18mm 16mm; @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif; } }
@media print {
  html { font-size: 10pt; }
  body { max-width: none; padding: 0; font-size: 10pt; }
  nav { display: none; }
  a { color: inherit; text-decoration: none; }
  .table, .long { max-height: none; overflow: visible; }
  .long th { position: static; }
  table { font-size: 8.5pt; }
  #questions td.n { white-space: normal; }
  img { max-width: 85%; }
  h2, h3, h2 + p { break-after: avoid; }
  tr, img, .banner, .table:not(.long), .question:not(:has(.long)) { break-inside: avoid; }
}
""")
