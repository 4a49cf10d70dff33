// The look of reports and handouts as PDF. page.css gives HTML the same one.
// spckit.reports.export.typst_markup appends calls to these functions.
// spckit.reports.export.pdf puts `paper`, `accent` and `ink`, which is the accent for text, before them.

#let blue = rgb("#0072b2")
#let grey = rgb("#5f666d")
#let wash = rgb("#f4f6f8")
#let hairline = 0.5pt + rgb("#d5d9dd")
#let tones = (alarm: rgb("#d55e00"), warning: rgb("#d55e00"), ok: rgb("#009e73"), unclear: grey)
#let fallbacks = state("fallbacks", ())

// An empty box lets the line break without adding a character to copied text.
#let anywhere(word) = word.clusters().map(text).join(box())

#let pages(title, short-title, families, body) = {
  set document(title: title)
  // Typst's own fallback would pick matplotlib's last-resort font, which has only boxes.
  set text(font: ("DejaVu Sans", ..families), fallback: false, size: 9pt, fill: rgb("#1d2125"), ligatures: false)
  set page(paper: paper, margin: (x: 16mm, top: 15mm, bottom: 19mm), footer: context {
    set text(size: 7.5pt, fill: grey)
    [#short-title #h(1fr) Page #counter(page).display() of #counter(page).final().first()]
  })
  set par(leading: 0.6em, spacing: 1em)
  set list(indent: 0.5em, spacing: 0.8em)
  set enum(indent: 0.5em, spacing: 0.8em)
  show heading: set text(size: 9.5pt)
  show heading: set block(above: 13pt, below: 7pt, sticky: true)
  show heading.where(level: 1): set text(size: 17pt)
  show heading.where(level: 1): set block(below: 9pt)
  show heading.where(level: 2): set text(size: 11.5pt, fill: ink)
  show link: set text(fill: blue)
  show raw: set text(font: ("DejaVu Sans Mono", "DejaVu Sans", ..families))
  fallbacks.update(families)
  body
}

// A title page and contents, and then chapters, each named at the head of its later pages.
#let book(title, cover, body) = {
  page(footer: none, margin: (x: 28mm, top: 75mm), {
    text(size: 28pt, weight: "bold", title)
    line(length: 100%, stroke: 2pt + blue)
    for words in cover.split("\n") { block(above: 2em, text(size: 12pt, fill: grey, words)) }
  })
  {
    show outline.entry.where(level: 1): set block(above: 1.4em, sticky: true)
    show outline.entry.where(level: 1): set text(weight: "bold")
    block(below: 1.5em, text(size: 17pt, weight: "bold")[Contents])
    columns(2, gutter: 9mm, text(size: 8pt, outline(title: none, depth: 2, indent: 1em)))
  }
  set page(margin: (x: 16mm, top: 21mm, bottom: 19mm), header: context {
    let begun = query(heading.where(level: 1)).filter(it => it.location().page() <= here().page())
    if begun.len() > 0 and begun.last().location().page() < here().page() {
      align(right, text(size: 7.5pt, fill: grey, begun.last().body))
    }
  })
  body
}

#let masthead(logo, organisation) = block(width: 100%, below: 12pt, inset: (bottom: 6pt), stroke: (bottom: 1.5pt + accent), {
  let mark = if logo != none {
    context {
      let natural = measure(image(logo))
      image(logo, alt: "Logo", width: calc.min(55mm, 11mm * (natural.width / natural.height)))
    }
  }
  grid(columns: (1fr, auto), column-gutter: 8mm, align: horizon, text(size: 11pt, fill: ink, strong(organisation)), mark)
})

// The words and the chart fill the first page, and never spill from it. If they are too long together, the
// chart shrinks first, to no less than 40% of the page, and then the type.
#let page-one(words, chart) = {
  layout(room => {
    let gap = 8pt
    let height(body, width) = measure(block(width: width, body)).height
    let zoomed(body, width, zoom) = align(center, scale(zoom * 100%, reflow: true, block(width: width, align(left, body))))
    let chart-height = height(chart, room.width)
    let for-words = room.height - 2 * gap - calc.min(chart-height, 0.4 * room.height)
    let zoom = 1.0
    while zoom * height(words, room.width / zoom) > for-words { zoom *= 0.95 }
    let for-chart = room.height - 2 * gap - zoom * height(words, room.width / zoom)
    stack(
      spacing: gap,
      zoomed(words, room.width / zoom, zoom),
      zoomed(chart, room.width, calc.min(1, for-chart / chart-height)),
    )
  })
  pagebreak(weak: true)
}

#let subtitle(body) = block(spacing: 0.7em, text(size: 9.5pt, fill: grey, body))
#let lead(body) = block(sticky: true, body)
#let caption(body) = block(above: 0.8em, text(size: 7.5pt, fill: grey, body))
#let code(body) = context text(font: ("DejaVu Sans Mono", "DejaVu Sans", ..fallbacks.get()), size: 0.95em, body)
#let status(kind, body) = text(fill: tones.at(kind).darken(18%), weight: "bold", body)
#let aside(body) = block(stroke: (left: 2pt + hairline.paint), inset: (left: 1em, y: 0.3em), body)
#let unfolded(whole, body) = block(width: 100%, inset: 9pt, radius: 3pt, stroke: 0.8pt + grey, breakable: not whole, body)
#let rule = line(length: 100%, stroke: hairline)

#let verdict(kind, body) = block(
  above: 1.1em,
  width: 100%,
  inset: (x: 11pt, y: 9pt),
  fill: tones.at(kind).lighten(92%),
  stroke: (left: 3.5pt + tones.at(kind)),
  body,
)
#let headline(body) = block(below: 0.85em, sticky: true, text(size: 11pt, strong(body)))

#let figures(..items) = block(breakable: false, {
  show strong: it => block(below: 6pt, text(size: 15pt, fill: ink, it))
  set text(size: 8pt, fill: grey)
  grid(columns: (1fr,) * items.pos().len(), column-gutter: 6pt, inset: (x: 8pt, y: 7pt), stroke: hairline, ..items)
})

// The usual limit leaves room on the page for a heading and a caption.
#let picture(file, alt, width, captioned, tallest: 22cm, zoom: 1) = block(width: 100%, breakable: false, sticky: captioned, layout(room => {
  let natural = measure(image(file, width: width))
  let fitted = if natural.width > 0.85 * room.width { room.width } else { natural.width }
  fitted = calc.min(zoom * fitted, tallest * (natural.width / natural.height))
  block(width: 100%, align(center, image(file, alt: alt, width: fitted)))
}))
// With its heading and caption, a plate is less than half a page, and so is the gap that it may leave.
#let plate = picture.with(tallest: 9cm, zoom: float(sys.inputs.at("plate-zoom", default: "1")))
// Tells the exporter how many pages the document fills, the last as a fraction.
#let end = context [#metadata(here().page() - 1 + here().position().y / page.height) <end>]

#let formula(file, alt, width, depth) = box(baseline: depth, image(file, alt: alt, width: width))
#let equation(file, alt, width) = layout(room => block(
  width: 100%,
  align(center, image(file, alt: alt, width: calc.min(width.to-absolute(), room.width))),
))

#let listing(source, kind, language) = {
  let lines = source.split("\n")
  // Printed tables are unreadable once wrapped, so long lines first get smaller type.
  let longest = calc.max(1, ..lines.map(line => line.clusters().len()))
  show raw: set text(size: calc.clamp(800 / longest, 6, 8) * 1pt)
  show regex("\\S{100,}"): it => anywhere(it.text)
  block(
    width: 100%,
    inset: (x: 8pt, y: if kind == "stdout" { 2pt } else { 6pt }),
    fill: (source: wash, stderr: tones.alarm.lighten(92%)).at(kind, default: none),
    stroke: if kind == "source" { (left: 2pt + blue) },
    breakable: lines.len() > 12 or longest > 130,
    raw(source, lang: language, block: true),
  )
}

#let sheet(widths, scale, header-rows, head, body) = {
  set text(size: 8.5pt * scale)
  set par(leading: 0.5em, spacing: 0.85em)
  table(
    columns: widths,
    inset: (x: 0.5em, y: 0.5em),
    fill: (_, y) => if y < header-rows { wash },
    stroke: (_, y) => if y >= header-rows { (bottom: hairline) },
    ..if header-rows > 0 { (table.header(..head, table.hline(stroke: 0.8pt + grey)),) },
    ..body,
  )
}
