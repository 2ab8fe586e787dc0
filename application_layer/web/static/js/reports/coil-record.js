// How one coil was made.

import { badge, panel } from "../components.js";
import { number, place } from "../format.js";
import { html, nothing } from "../html.js";
import { duration, toInput } from "../time.js";
import { gradeBadge, lotLinks, remarks, sentence } from "./parts.js";
import { strip } from "./strips.js";

const VERDICTS = {
  within: ["good", "Within limits"],
  outside: ["bad", "Outside limits"],
  incomplete: ["warn", "Within limits where measured"],
  no_limits: ["warn", "No limits were set"],
  no_data: ["warn", "Not measured"],
};

/** A record is read years later, so its times have the year. */
export const dated = (instant) => toInput(instant).replace("T", " ");

const metres = ({ from_m: from, to_m: to }) => `${number(from, 1)} to ${number(to, 1)} m`;
const lines = (items, text, ifNone) => (items.length ? items.map((item) => html`<p>${text(item)}</p>`) : ifNone);

export const details = (pairs) =>
  html`<dl class="details">${pairs.map(([name, value]) => html`<dt>${name}</dt><dd>${value}</dd>`)}</dl>`;

export function coilRecord(coil, tools = nothing) {
  const lots = (material) =>
    lines(
      coil.lots.filter((use) => use.material === material),
      (use) => html`${lotLinks(use.lots)}, ${metres(use)}
        <small>entered ${dated(use.entered_at)}${use.entered_by ? ` by ${use.entered_by}` : ""}</small>`,
      badge("warn", "Not entered"),
    );
  const facts = [
    ["Line and die", `${coil.line}, with the die for ${coil.die}`],
    ["Made", `${dated(coil.start)} to ${coil.end ? dated(coil.end) : "now"}`],
    ["Length", `${number(coil.metres, 1)} m${coil.measured ? "" : ", not measured"}; ${number(coil.length_m, 1)} m planned`],
    ["Grade", html`${gradeBadge(coil)} ${coil.note && sentence(coil.note)}`],
    ["Released", releaseText(coil)],
    ["Fibre", lots("fibre")],
    ["Resin", lots("resin")],
    ...coil.temperatures.map((check) => [sentence(check.part), checkText(check)]),
    ["Stops", lines(coil.stops, stopText, "None recorded")],
    ...(coil.corrections.length ? [["Corrections", lines(coil.corrections, ({ at, text }) => `${dated(at)}: ${text}`)]] : []),
  ];
  const body = html`${remarks(coil.missing)}<div class="record">${details(facts)}<div>${strips(coil)}</div></div>`;
  return panel(`Coil ${coil.id}: ${place(coil)}`, body, tools);
}

function releaseText({ release, grade, end }) {
  if (release) {
    const who = release.by ? `By ${release.by}` : "By an unnamed user (the API had no tokens)";
    return `${who}, ${dated(release.at)}. It was ${release.was}${release.note ? `: ${release.note}` : ""}.`;
  }
  if (grade === "good") return end ? "No release was needed." : "Not yet";
  return grade === "released" ? "Not known by whom" : "No";
}

function checkText({ verdict, limits_c: limits, low_c: low, high_c: high, outside }) {
  const seen = low === null ? "" : `${number(low, 1)} to ${number(high, 1)} °C`;
  return html`${badge(...VERDICTS[verdict])} ${seen} <small>${limits && `limits ${limits.join(" to ")} °C`}</small>
    ${outside.length ? html`<p class="missed">Outside from ${outside.map(metres).join(", ")}</p>` : nothing}`;
}

const stopText = ({ at_m: at, start, end, reason }) =>
  html`At ${number(at, 1)} m, for ${duration(Date.parse(end) - Date.parse(start))}${reason ? `: ${reason}` : ""}
    <small>${dated(start)}</small>`;

function strips(coil) {
  const heats = coil.temperatures.map(({ part, limits_c: limits }) => ({
    title: `${sentence(part)} (°C)`,
    rangeOf: (section) => section[part] && [section[part].low_c, section[part].high_c],
    marks: limits ?? [],
    decimals: 0,
    margin: 3,
  }));
  const nominal = coil.nominal_speed_m_per_min;
  const speed = {
    title: "Speed (m/min)",
    rangeOf: ({ speed_m_per_min: value }) => (value === null ? null : [value, value]),
    marks: nominal ? [nominal] : [],
    decimals: 2,
    margin: 0.2 * (nominal ?? 1),
  };
  const drawn = [...heats, speed].filter(({ rangeOf }) => coil.sections.some(rangeOf));
  if (!drawn.length) return nothing;
  return html`${drawn.map((each) => strip(coil, each))}
    <small>Dashed lines: limits, and nominal speed. Upright lines: stops. Yellow: no data.</small>`;
}
