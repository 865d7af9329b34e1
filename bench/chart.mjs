const WIDTH = 760
const MARGIN = 24
const BAR = { left: 236, top: 78, longest: 440, height: 18, step: 28 }

// The chart paints its own background: an image is told the system's theme, which need not be the page's.
const STYLE = `
    text { font: 14px system-ui, -apple-system, 'Segoe UI', Helvetica, Arial, sans-serif; fill: #1f2328 }
    .title { font-size: 17px }
    .title, text.ours { font-weight: 600 }
    .subtitle { fill: #59636e }
    rect { fill: #8c959f }
    rect.ours { fill: #a8327f }
    rect.card { fill: #fff; stroke: #d1d9e0 }
    @media (prefers-color-scheme: dark) {
      text { fill: #f0f6fc }
      .subtitle { fill: #9198a1 }
      rect { fill: #656c76 }
      rect.ours { fill: #f088c8 }
      rect.card { fill: #0d1117; stroke: #3d444d }
    }`

/** An SVG of horizontal bars from zero, shortest first. */
export function chart({ title, subtitle, bars }) {
  const sorted = bars.toSorted((a, b) => a.value - b.value)
  const height = BAR.top + sorted.length * BAR.step + 12
  const rows = sorted.map(({ label, value, isOurs }, index) => {
    const y = BAR.top + index * BAR.step
    const length = Math.round((value / sorted.at(-1).value) * BAR.longest)
    const kind = isOurs ? ' class="ours"' : ''
    return `
  <text${kind} x="${BAR.left - 10}" y="${y + 14}" text-anchor="end">${asText(label)}</text>
  <rect${kind} x="${BAR.left}" y="${y}" width="${length}" height="${BAR.height}" rx="2"/>
  <text${kind} x="${BAR.left + length + 8}" y="${y + 14}">${value.toFixed(1)}</text>`
  })
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">
  <title>${asText(title)}</title>
  <style>${STYLE}
  </style>
  <rect class="card" x="0.5" y="0.5" width="${WIDTH - 1}" height="${height - 1}" rx="8"/>
  <text class="title" x="${MARGIN}" y="34">${asText(title)}</text>
  <text class="subtitle" x="${MARGIN}" y="56">${asText(subtitle)}</text>${rows.join('')}
</svg>
`
}

function asText(text) {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;')
}
