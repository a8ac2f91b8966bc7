// A comparison's pages. Everything that they say comes in as data from pdf/comparison.py.
#import "blocks.typ": blue, draw-rows, grey, page-number, styled, tones

#let data = json("comparison.json")

#set document(title: "Comparison: " + data.title, date: none)
#show: styled.with(data.font)
#show heading: it => block(sticky: true, above: 18pt, below: 9pt, text(size: 11.5pt, it.body))
#set page(
  paper: "a4",
  margin: (x: (210mm - data.width * 1pt) / 2, y: 56pt),
  header: for caution in data.cautions {
    let tone = tones.at(caution.tone)
    block(width: 100%, inset: 4pt, fill: tone.fill, text(size: 7pt, fill: tone.ink, {
      strong(caution.label + ".") + " " + caution.text
    }))
  },
  footer: text(size: 7pt, fill: grey, {
    "heliotest " + data.version
    h(1fr)
    page-number
  }),
)

#block(below: 7pt, text(size: 15pt, weight: "bold", data.title))
#text(size: 9pt, fill: grey, data.basis)
#block(above: 8pt, below: 0pt, line(length: 100%, stroke: 1pt + blue))
#for section in data.sections {
  heading(section.title)
  draw-rows(section.rows, data.gutter * 1pt, spacing: 13pt)
}
