// The report's pages. Everything that they say comes in as data from pdf/report.py.
#import "blocks.typ": blue, caption, draw-rows, fitted, grey, ink, page-number, styled, tones

#let report = json("report.json")
#let gutter = report.gutter * 1pt
#let number = if report.number == none { "not supplied" } else { report.number }
#let shortened(words, most) = {
  let letters = words.replace("\n", " ").clusters()
  if letters.len() <= most { letters.join() } else { letters.slice(0, most - 1).join() + "…" }
}

// No date: the same results give the same bytes.
#set document(title: "Test report: " + report.name, date: none)
#show: styled.with(report.font)
// A number keeps its unit on its line.
#show regex("[±−+-]?\\b\\d[\\d.,]* (W/m²|m²|(m/s|kg/s|°C|min|[Kshm])\\b)"): box
#set heading(numbering: "1")
#show heading: it => block(sticky: true, above: 20pt, below: 9pt, {
  set text(size: 11.5pt)
  text(blue, counter(heading).display()) + h(7pt) + it.body
})

#let caution-height = 13pt
#set page(
  paper: "a4",
  margin: (
    x: (210mm - report.width * 1pt) / 2,
    top: 54pt + report.cautions.len() * caution-height,
    bottom: 50pt,
  ),
  header-ascent: 12pt,
  header: {
    set text(size: 7pt)
    block(below: 5pt, text(grey, {
      "Report number: " + shortened(number, 40) + h(1fr) + shortened(report.name, 40)
    }))
    for caution in report.cautions {
      let tone = tones.at(caution.tone)
      block(
        spacing: 1pt,
        width: 100%,
        height: caution-height - 1pt,
        inset: (x: 5pt),
        fill: tone.fill,
        align(horizon, text(tone.ink, {
          strong(caution.label + ".") + " " + shortened(caution.text, 90)
        })),
      )
    }
  },
  footer: text(size: 7pt, fill: grey, {
    if report.laboratory != none { shortened(report.laboratory, 70) }
    h(1fr)
    page-number
  }),
)

#let summary = {
  grid(
    columns: (1fr, auto),
    column-gutter: gutter,
    align: horizon,
    {
      block(below: 7pt, text(size: 15pt, weight: "bold", report.title))
      text(size: 9pt, fill: grey, "Test report, summary · " + report.name)
    },
    if report.logo != none {
      box(width: 100pt, height: 36pt, align(right + horizon, fitted(report.logo, 100pt, 36pt)))
    },
  )
  block(above: 8pt, below: 6pt, line(length: 100%, stroke: 1pt + blue))
  draw-rows(report.summary, gutter, spacing: 8pt)
  caption(report.footnote)
}

// The summary is one page, whatever it holds: what would overflow is scaled down.
#block(width: 100%, height: 100%, layout(room => {
  let body = block(width: room.width, breakable: false, summary)
  let excess = measure(body).height / room.height
  if excess <= 1 { body } else {
    let margin = room.width * (1 - 1 / excess) / 2
    place(dx: margin, scale(100% / excess, origin: top + left, reflow: true, body))
  }
}))
#pagebreak()

#block(below: 8pt, text(size: 11.5pt, weight: "bold", "Contents"))
#context {
  let entries = query(heading).map(it => link(it.location(), grid(
    columns: (16pt, 1fr, auto),
    text(grey, str(counter(heading).at(it.location()).first())),
    it.body,
    text(grey, str(it.location().page())),
  )))
  let halves = entries.chunks(calc.ceil(entries.len() / 2))
  set text(size: 7.6pt)
  grid(columns: (1fr, 1fr), gutter: gutter, ..halves.map(half => stack(spacing: 5pt, ..half)))
}

#let draw-section(section) = {
  heading(section.title)
  draw-rows(section.rows, gutter, spacing: 13pt)
}
#for section in report.sections.slice(0, -1) { draw-section(section) }

// The signatures never stand on a page without the statements that they sign.
#block(above: 20pt, breakable: false, {
  draw-section(report.sections.last())
  let blank(label) = block(above: 30pt, width: 100%, stroke: (top: 0.5pt + ink), inset: (top: 4pt), {
    text(size: 7pt, fill: grey, label)
  })
  grid(columns: (1fr,) * report.signers.len(), gutter: 2 * gutter, ..report.signers.map(
    ((role, name)) => {
      v(8pt)
      strong(role) + h(6pt) + if name == none { text(grey, "name not supplied") } else { name }
      blank("Signature")
      blank("Place and date")
    },
  ))
  v(14pt)
  align(center, text(grey, "End of the report"))
})
