// One measure along a coil's length. It is SVG, so that it prints sharply.

import { number } from "../format.js";
import { html } from "../html.js";

const THINNEST = 1.5;

/**
 * `rangeOf` gives a section's lowest and highest value, or nothing. `marks` are drawn as lines: two limits, or
 * one nominal value. Drawing is in per cent of the plot.
 */
export function strip({ sections, stops, metres }, { title, rangeOf, marks, decimals, margin }) {
  const values = [...marks, ...sections.flatMap((section) => rangeOf(section) ?? [])];
  const [low, high] = [Math.min(...values) - margin, Math.max(...values) + margin];
  const length = Math.max(metres, sections.at(-1)?.to_m ?? 0, 1);
  const [x, y] = [(m) => (100 * m) / length, (value) => (100 * (high - value)) / (high - low)];
  const box = ({ from_m: from, to_m: to }, top, bottom) => `M${x(from)} ${top}H${Math.max(x(to), x(from) + 0.3)}V${bottom}H${x(from)}Z`;
  const band = (section) => box(section, y(rangeOf(section)[1]) - THINNEST, y(rangeOf(section)[0]) + THINNEST);
  const isOutside = (section) => marks.length === 2 && (rangeOf(section)[0] < marks[0] || rangeOf(section)[1] > marks[1]);
  const seen = sections.filter(rangeOf);
  const unseen = sections.filter((section) => !rangeOf(section) && section.to_m > section.from_m);
  const labelled = marks.length ? marks : [low + margin, high - margin];
  const label = (value) => (value === undefined ? { y: 0, text: "" } : { y: `${y(value)}%`, text: number(value, decimals) });
  const [first, second] = [label(labelled[0]), label(labelled[1])];
  return html`
    <figure class="strip">
      <figcaption>${title}</figcaption>
      <svg role="img" aria-label="${title} along the coil">
        <svg viewBox="0 0 100 100" preserveAspectRatio="none">
          <path class="plot" d="M0 0H100V100H0Z"></path>
          <path class="unseen" d=${unseen.map((section) => box(section, 0, 100)).join("")}></path>
          <path class="mark" d=${marks.map((value) => `M0 ${y(value)}H100`).join("")}></path>
          <path class="stop" d=${stops.map((stop) => `M${x(stop.at_m)} 0V100`).join("")}></path>
          <path class="inside" d=${seen.filter((section) => !isOutside(section)).map(band).join("")}></path>
          <path class="outside" d=${seen.filter(isOutside).map(band).join("")}></path>
        </svg>
        <text x="-4" y=${first.y} dy="0.35em" text-anchor="end">${first.text}</text>
        <text x="-4" y=${second.y} dy="0.35em" text-anchor="end">${second.text}</text>
        <text y="100%" dy="1.2em">0</text>
        <text x="50%" y="100%" dy="1.2em" text-anchor="middle">${number(length / 2)}</text>
        <text x="100%" y="100%" dy="1.2em" text-anchor="end">${number(length)} m</text>
      </svg>
    </figure>`;
}
