// Fits a name into a bar. Order numbers differ in their last digits, so those are the ones that are kept.

const FAMILY = getComputedStyle(document.body).fontFamily;
const SMALLEST = 0.8;
const FEWEST_LETTERS = 3;

const pen = document.createElement("canvas").getContext("2d");
/** At a size of 1. */
const widths = new Map();
document.fonts.addEventListener("loadingdone", () => widths.clear());

export const fontOf = (size, weight = 600) => `${weight} ${size}px ${FAMILY}`;

export function widthOf(text, size) {
  if (!widths.has(text)) {
    if (widths.size > 20_000) widths.clear();
    pen.font = fontOf(100);
    widths.set(text, pen.measureText(text).width / 100);
  }
  return widths.get(text) * size;
}

export const oneLine = (id) => id.replace(/\s+/g, " ");

/** The whole text, or else as much of its end as fits, or else "". */
export function ending(text, size, room) {
  if (widthOf(text, size) <= room) return text;
  const letters = [...text];
  for (let kept = Math.min(letters.length - 1, Math.floor((2 * room) / size)); kept >= FEWEST_LETTERS; kept -= 1) {
    const shortened = `…${letters.slice(-kept).join("")}`;
    if (widthOf(shortened, size) <= room) return shortened;
  }
  return "";
}

/**
 * {lines, size}. The name comes before its detail, which goes beside it or under it if there is room. A long
 * name is written smaller, or on two lines, or only its end is.
 */
export function fitted(name, detail, size, { width, height }) {
  const small = SMALLEST * size;
  const fits = (text, its) => widthOf(text, its) <= width;
  if (fits(`${name} · ${detail}`, size)) return { lines: [`${name} · ${detail}`], size };
  const letters = [...name];
  const halves = [letters.splice(0, letters.length / 2).join(""), letters.join("")];
  const withDetail = (lines, its) => ({
    lines: height >= 1.15 * its * (lines.length + 1) && fits(detail, its) ? [...lines, detail] : lines,
    size: its,
  });
  if (fits(name, size) && (halves[0].length < FEWEST_LETTERS || fits(name, 1.2 * size))) return withDetail([name], size);
  if (fits(name, small)) return withDetail([name], small);
  if (halves[0].length >= FEWEST_LETTERS && height >= 2 * small && halves.every((half) => fits(half, small)))
    return withDetail(halves, small);
  return { lines: [ending(name, small, width)].filter(Boolean), size: small };
}
