// Colours for charts. Models take those of Okabe and Ito, which colour-blind people can tell apart,
// less the vermilion, which is kept for faults.

import { plant } from "./queries.js";

const token = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export const [INK, MUTED, RULE, ACCENT, BAD] = ["ink", "muted", "rule", "accent", "bad"].map(token);

const MODELS = [
  { solid: "#0072b2", text: "#fff", tint: "#a9cfe8" },
  { solid: "#e69f00", text: INK, tint: "#f8dfa6" },
  { solid: "#008561", text: "#fff", tint: "#a8dfcd" },
  { solid: "#cc79a7", text: INK, tint: "#efd2e2" },
  { solid: "#56b4e9", text: INK, tint: "#dbeffb" },
  { solid: "#d9cd2b", text: INK, tint: "#f9f5bf" },
  { solid: "#4b3f96", text: "#fff", tint: "#c6c0e6" },
  { solid: "#7a6a58", text: "#fff", tint: "#d9d1c8" },
];

export const coloursOf = (model) => MODELS[Math.max(0, plant.value.models.indexOf(model)) % MODELS.length];

/** Diagonal stripes, so that lost time differs from work by more than its colour. */
export function hatch(ground, stripe) {
  const size = 8;
  const image = Object.assign(document.createElement("canvas"), { width: size, height: size });
  const pen = Object.assign(image.getContext("2d"), {
    fillStyle: ground,
    strokeStyle: stripe,
    lineWidth: 1.5,
  });
  pen.fillRect(0, 0, size, size);
  for (const shift of [-size, 0, size]) {
    pen.moveTo(shift - 1, size + 1);
    pen.lineTo(shift + size + 1, -1);
  }
  pen.stroke();
  return image;
}
