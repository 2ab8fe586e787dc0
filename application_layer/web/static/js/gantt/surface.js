// The Gantt chart's canvas. It paints plain shapes, since a chart library is too slow for thousands in a drag.

import { html, render } from "../html.js";

const TIP_GAP = 14;

export const part = (className) => Object.assign(document.createElement("div"), { className, hidden: true });

export function placeAt(element, box) {
  element.hidden = !box;
  if (!box) return;
  const { x, y, width, height } = box;
  Object.assign(element.style, { translate: `${x}px ${y}px`, width: `${width}px`, height: `${height}px` });
}

export class Surface {
  element = document.createElement("div");
  /** As last painted: its `shapes`, and whatever else the drawing gave. Null before the first. */
  picture = null;
  /** Called after each painting. */
  onPaint = () => {};
  #canvas = document.createElement("canvas");
  #tip = part("tip floating");
  #patterns = new Map();
  #draw;
  #inputs = [];

  constructor(label) {
    Object.assign(this.element, { className: "chart", role: "img", ariaLabel: label });
    this.element.append(this.#canvas, this.#tip);
    new ResizeObserver(() => this.#paint()).observe(this.element);
    document.fonts.addEventListener("loadingdone", () => this.#paint());
  }

  /** Gives the element, for a template. `draw(width, height)` is painted only if one of `inputs` has changed. */
  show(inputs, draw) {
    this.#draw = draw;
    if (inputs.some((input, index) => input !== this.#inputs[index])) queueMicrotask(() => this.#paint());
    this.#inputs = inputs;
    return this.element;
  }

  /** Where a pointer's event lies on the canvas. */
  pointOf({ clientX, clientY }) {
    const { left, top } = this.element.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  }

  /** `lines` are a title and some texts. With none, the tip goes away. */
  showTip(lines, point) {
    const tip = this.#tip;
    tip.hidden = !lines;
    if (!lines) return;
    const [title, ...rest] = lines.filter(Boolean);
    render(html`<strong>${title}</strong>${rest.map((line) => html`<p>${line}</p>`)}`, tip);
    const beside = (at, size, room) => (at + TIP_GAP + size > room ? Math.max(0, at - TIP_GAP - size) : at + TIP_GAP);
    const x = beside(point.x, tip.offsetWidth, this.element.clientWidth);
    tip.style.translate = `${x}px ${beside(point.y, tip.offsetHeight, this.element.clientHeight)}px`;
  }

  #paint() {
    const { clientWidth: width, clientHeight: height } = this.element;
    if (!width || !height) return;
    const [canvas, scale] = [this.#canvas, devicePixelRatio];
    const size = { width: Math.round(width * scale), height: Math.round(height * scale) };
    if (canvas.width !== size.width || canvas.height !== size.height) Object.assign(canvas, size);
    const pen = canvas.getContext("2d");
    pen.setTransform(scale, 0, 0, scale, 0, 0);
    pen.clearRect(0, 0, width, height);
    pen.textBaseline = "middle";
    this.picture = this.#draw(width, height);
    let font = null;
    for (const shape of this.picture.shapes) {
      pen.globalAlpha = shape.opacity ?? 1;
      if (shape.font && shape.font !== font) pen.font = font = shape.font;
      if (shape.fill) pen.fillStyle = this.#paintOf(pen, shape.fill);
      if (shape.stroke) Object.assign(pen, { strokeStyle: shape.stroke, lineWidth: shape.lineWidth ?? 1 });
      PAINTERS[shape.type](pen, shape);
    }
    this.onPaint();
  }

  /** A fill is a colour, or an image to repeat. */
  #paintOf(pen, fill) {
    if (typeof fill === "string") return fill;
    if (!this.#patterns.has(fill)) this.#patterns.set(fill, pen.createPattern(fill, "repeat"));
    return this.#patterns.get(fill);
  }
}

const PAINTERS = {
  rect(pen, { x, y, width, height, r, fill, stroke }) {
    if (!r && !stroke) return pen.fillRect(x, y, width, height);
    pen.beginPath();
    pen.roundRect(x, y, width, height, r ?? 0);
    if (fill) pen.fill();
    if (stroke) pen.stroke();
  },
  polyline(pen, { points }) {
    pen.beginPath();
    points.forEach(([x, y]) => pen.lineTo(x, y));
    pen.stroke();
  },
  text(pen, { text, x, y, align = "left" }) {
    pen.textAlign = align;
    pen.fillText(text, x, y);
  },
};
