// One function for each kind of block in blocks.py, drawing the data of pdf/layout.py.
// Strings are only ever placed, never evaluated, so users' text cannot become markup.

#let ink = rgb("#1c2530")
#let grey = rgb("#5d6975")
#let rule = 0.4pt + rgb("#d3d9df")
#let blue = rgb("#0072b2")
#let tones = (
  good: (fill: rgb("#dcf2ea"), ink: rgb("#00573f")),
  note: (fill: rgb("#e3eef6"), ink: rgb("#0b4c73")),
  warning: (fill: rgb("#fdf0cf"), ink: rgb("#6b4700")),
  error: (fill: rgb("#fbe0d2"), ink: rgb("#8c2f00")),
)

// What both documents set in the same way.
#let styled(font, body) = {
  set text(font: font, size: 8.2pt, fill: ink, lang: "en", hyphenate: false, ligatures: false)
  set par(leading: 0.55em, spacing: 8pt)
  set sub(typographic: false, size: 0.72em)
  set super(typographic: false, size: 0.72em)
  // A path or a serial number may be wider than its column.
  show regex("[!-~\\p{Latin}\\p{Greek}\\p{Cyrillic}]{29,}"): word => {
    word.text.clusters().chunks(8).map(letters => box(letters.join())).join()
  }
  body
}

#let page-number = context [Page #counter(page).display() of #counter(page).final().first()]

#let badge(tone, body) = box(
  fill: tones.at(tone).fill,
  inset: (x: 3pt),
  outset: (y: 2pt),
  radius: 2pt,
  text(fill: tones.at(tone).ink, body),
)

#let cell(item) = {
  if type(item) == str { return item }
  let body = for (script, run) in item.runs {
    if script == "_" { sub(run) } else if script == "^" { super(run) } else { [#run] }
  }
  if item.style in tones { badge(item.style, body) }
  else if item.style == "quiet" { text(fill: grey, body) }
  else if item.style == "strong" { strong(body) }
  else if item.style == "code" { text(size: 0.85em, body) }
  else { body }
}

#let title(item, weight: "bold") = if item != "" {
  block(sticky: true, below: 5pt, text(size: 8pt, weight: weight, cell(item)))
}

#let caption(item) = if item != "" {
  block(above: 5pt, text(size: 6.8pt, fill: grey, cell(item)))
}

// As large as fits, and no larger than that.
#let fitted(file, width, height) = context {
  let tall = image(file, height: height)
  if measure(tall).width > width { image(file, width: width) } else { tall }
}

#let key-mark(key) = {
  let colour = rgb(key.colour)
  let stroke(dash) = line(start: (0pt, 2.2pt), length: 12pt, stroke: (paint: colour, dash: dash))
  let bar(x, y) = place(center + horizon, rect(width: x, height: y, fill: colour))
  box(height: 4.5pt, (
    dot: circle(radius: 2.2pt, fill: colour),
    ring: circle(radius: 2pt, stroke: 0.7pt + colour),
    diamond: rotate(45deg, square(size: 3.8pt, fill: colour)),
    cross: box(width: 5pt, height: 4.5pt, bar(5pt, 1.8pt) + bar(1.8pt, 5pt)),
    line: stroke(none),
    dash: stroke((3pt, 2pt)),
    band: rect(width: 12pt, height: 4.5pt, fill: colour.transparentize(70%)),
  ).at(key.mark))
}

#let keys(items) = if items.len() > 0 {
  set text(size: 6.8pt)
  let entries = items.map(key => box(key-mark(key) + h(3pt) + key.label))
  block(sticky: true, above: 5pt, below: 3pt, entries.join(h(8pt, weak: true)))
}

#let draw-card(card, small) = {
  text(weight: "bold", size: if small { 8pt } else { 9pt }, cell(card.label))
  h(5pt)
  text(fill: grey, size: 7pt, card.meaning)
  block(above: if small { 5pt } else { 7pt }, if card.value == none {
    text(size: if small { 9pt } else { 11pt }, fill: grey, "not determined")
  } else {
    text(size: if small { 10pt } else { 15pt }, weight: "bold", card.value)
    let reach = if card.uncertainty != "" { " ± " + card.uncertainty }
    text(size: 8.2pt, fill: grey, reach + " " + box(card.unit))
  })
  caption(card.note)
}

#let draw-table(item) = {
  let count = item.widths.len()
  let headed = item.header.len() > 0
  let sides = item.numeric.map(numeric => if numeric { right } else { left })
  let padding = 3.2pt
  let row(cells) = {
    let drawn = cells.map(cell)
    if not headed and count > 1 { drawn.first() = text(grey, drawn.first()) }
    if cells.len() < count {
      let span = count - cells.len() + 1
      drawn.last() = table.cell(colspan: span, align: left, text(grey, drawn.last()))
    }
    drawn
  }
  let header = item.header.zip(sides).map(((content, side)) => table.cell(
    align: bottom + side,
    text(grey, cell(content)),
  ))
  title(item.title)
  set text(size: item.size * 1pt)
  block(above: 4pt, context table(
    // Each column but the last carries the gap to the next.
    columns: item.widths.enumerate().map(((i, w)) => (w + if i + 1 < count { 8 } else { 0 }) * 1fr),
    inset: range(count).map(i => (y: padding, left: 0pt, right: if i + 1 < count { 8pt } else { 0pt })),
    // To find a row's height, Typst lays out each of its cells once more.
    rows: if headed and item.one_line_a_row { (auto, measure("0").height + 2 * padding) } else { auto },
    align: sides,
    stroke: (_, y) => (bottom: if headed and y == 0 { 0.6pt + grey } else { rule }),
    ..if headed { (table.header(..header),) },
    ..item.rows.map(row).flatten(),
  ))
  caption(item.note)
}

// Whether a block may run over a page's end. Charts on one time axis stay together.
#let long(item) = if item.kind == "panels" {
  item.rows.len() > 4 or item.rows.first().columns > 1
} else if item.kind == "table" {
  item.rows.len() > 16 or json.encode(item.rows, pretty: false).len() > 1500
} else { item.kind in ("paragraph", "notices") }

// Rows of blocks, side by side.
#let draw-rows(rows, gutter, spacing: 12pt, weight: "bold") = {
  let draw(item) = if item.kind == "paragraph" {
    par(cell(item.text))
  } else if item.kind == "equation" {
    for line in item.lines { block(spacing: 6pt, text(size: 8.2pt, cell(line))) }
    caption(item.note)
  } else if item.kind == "cards" {
    grid(
      columns: (1fr,) * item.cards.len(),
      column-gutter: 6pt,
      fill: rgb("#f1f4f7"),
      inset: (x: 8pt, y: if item.small { 5pt } else { 7pt }),
      ..item.cards.map(card => draw-card(card, item.small)),
    )
  } else if item.kind == "notices" {
    set text(size: 7.6pt)
    let pair(notice) = (badge(notice.tone, notice.label), cell(notice.text))
    grid(columns: (auto, 1fr), gutter: 7pt, ..item.notices.map(pair).flatten())
  } else if item.kind == "table" {
    draw-table(item)
  } else if item.kind == "photo" {
    fitted(item.file, 238pt, 190pt)
    caption(item.caption)
  } else if item.kind == "stack" {
    for inner in item.blocks { block(spacing: 9pt, draw(inner)) }
  } else {
    title(item.title, weight: weight)
    keys(item.keys)
    if item.kind == "figure" {
      block(above: 3pt, image(item.file, width: 100%))
    } else {
      block(above: 7pt, draw-rows(item.rows, gutter, spacing: 5pt, weight: "regular"))
    }
    caption(item.caption)
  }
  for (index, row) in rows.enumerate() {
    block(
      // A lead-in stays with what it introduces.
      sticky: index == 0 and rows.len() > 1 and row.blocks.first().kind == "paragraph",
      spacing: spacing,
      width: 100%,
      breakable: row.blocks.any(long),
      if row.columns == 1 { draw(row.blocks.first()) } else {
        grid(columns: (1fr,) * row.columns, column-gutter: gutter, ..row.blocks.map(draw))
      },
    )
  }
}
