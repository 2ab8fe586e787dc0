// Numbers and names as the page prints them.

export const number = (value, decimals = 0) =>
  value == null
    ? "–"
    : value.toLocaleString("en-GB", { minimumFractionDigits: decimals, maximumFractionDigits: decimals });

export const percent = (share) => `${Math.round(100 * share)}%`;
export const count = (amount, noun) => `${number(amount)} ${noun}${amount === 1 ? "" : "s"}`;
export const place = (task) => `${task.order} · set ${task.set} · layer ${task.layer}`;

export const OBJECTIVES = [
  { key: "satisfaction", name: "Satisfaction", unit: "", decimals: 2, better: +1 },
  { key: "setup_hours", name: "Setup time", unit: " h", decimals: 1, better: -1 },
  { key: "load_deviation_hours", name: "Load deviation", unit: " h", decimals: 1, better: -1 },
];

/** It counts before the three objectives, and is shown only where a deadline is missed. */
export const PAST_DEADLINE = { key: "past_deadline_hours", name: "Past deadline", unit: " h", decimals: 1, better: -1 };

const LATENESS = [
  { key: "late_hours", name: "Late hours", unit: " h", decimals: 1, better: -1 },
  { key: "latest_set_hours", name: "Latest set", unit: " h", decimals: 1, better: -1 },
];
const SCORE = { key: "score", name: "Score", unit: "", decimals: 2, better: +1 };

/** The figures to show for the first of these schedules, beside the others. */
export const objectivesOf = (...each) =>
  [
    ...(each.some((objectives) => objectives.past_deadline_hours > 0) ? [PAST_DEADLINE] : []),
    SCORE,
    ...OBJECTIVES,
    ...LATENESS,
  ].filter(({ key }) => each[0][key] != null);

export const objectiveText = ({ key, unit, decimals }, objectives) =>
  number(objectives[key], decimals) + unit;

export function absenceText({ kind, subject, count: amount }) {
  if (kind === "crew") return `Crew ${subject}: ${count(amount, "place")} absent`;
  if (kind === "die") return `${subject}: ${count(amount, "die")} away`;
  return `Holiday: ${subject ?? "the whole plant"}`;
}

export function pinText({ workshop, line, turn, is_support: isSupport }) {
  if (workshop) return `Pinned in ${workshop}`;
  if (isSupport) return "Pinned ahead of a task whose turn is pinned";
  return `Pinned on ${line}${turn === null ? "" : ", in its turn"}`;
}

const countsText = (counts) =>
  Object.entries(counts ?? {})
    .map(([kind, amount]) => `${number(amount)} ${kind}`)
    .join(", ");

/** The orders come first. */
export function changesText(revision) {
  const [orders, tasks] = [revision.order_change_counts, revision.change_counts].map(countsText);
  return [orders && `Orders: ${orders}`, tasks && `Tasks: ${tasks}`].filter(Boolean).join(". ") || "Only times changed";
}
