// An ECharts chart that keeps its element, and so its state, from one redraw to the next.

import { html, render } from "./html.js";
import { INK, MUTED, RULE } from "./palette.js";
import { tickLabel, ticks } from "./time.js";

const FONT = getComputedStyle(document.body).fontFamily;

/** Charts are sized in rem like the rest of the page, so they grow on a wall screen. */
export const rem = (amount) => amount * parseFloat(getComputedStyle(document.documentElement).fontSize);

export class Chart {
  element = document.createElement("div");
  #echart = null;
  #listeners;
  #option;
  #inputs = [];

  constructor(label, listeners = {}) {
    Object.assign(this.element, { className: "chart", role: "img", ariaLabel: label });
    this.#listeners = listeners;
    new ResizeObserver(() => this.#paint()).observe(this.element);
    document.fonts.addEventListener("loadingdone", () => this.#paint());
  }

  /** Gives the element, for a template. `option(width)` is drawn only if one of `inputs` has changed. */
  show(inputs, option) {
    this.#option = option;
    if (inputs.some((input, index) => input !== this.#inputs[index])) queueMicrotask(() => this.#paint());
    this.#inputs = inputs;
    return this.element;
  }

  #paint() {
    const { clientWidth: width, clientHeight: height } = this.element;
    if (!width || !height) return;
    if (!this.#echart) {
      this.#echart = echarts.init(this.element);
      Object.entries(this.#listeners).forEach(([event, listener]) => this.#echart.on(event, listener));
    }
    if (width !== this.#echart.getWidth() || height !== this.#echart.getHeight()) this.#echart.resize();
    this.#echart.setOption({ animation: false, textStyle: { fontFamily: FONT }, ...this.#option(width) });
  }
}

/** ECharts would read a string as HTML, so `describe` gives a title and lines, which become an element. */
export const tooltip = (trigger, describe) => ({
  trigger,
  confine: true,
  transitionDuration: 0,
  backgroundColor: INK,
  borderWidth: 0,
  formatter(point) {
    const [title, ...lines] = describe(point).filter(Boolean);
    const element = Object.assign(document.createElement("div"), { className: "tip" });
    render(html`<strong>${title}</strong>${lines.map((line) => html`<p>${line}</p>`)}`, element);
    return element;
  },
});

export const valueAxis = (more) => ({
  type: "value",
  axisLine: { show: false },
  axisTick: { show: false },
  splitLine: { lineStyle: { color: RULE } },
  nameTextStyle: { color: MUTED, fontSize: rem(0.85) },
  ...more,
  axisLabel: { color: MUTED, fontSize: rem(0.78), hideOverlap: true, ...more.axisLabel },
});

/** ECharts knows only UTC and the browser's zone, so the ticks are placed here, in the plant's. */
export function timeAxis(from, to, width) {
  const customValues = ticks(from, to, width / rem(6));
  return valueAxis({
    min: from,
    max: to,
    axisTick: { show: false, customValues },
    axisLabel: { customValues, formatter: tickLabel },
  });
}
