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

export const objectiveText = ({ key, unit, decimals }, objectives) =>
  number(objectives[key], decimals) + unit;

export function changesText(revision) {
  const counts = Object.entries(revision.change_counts).map(([kind, amount]) => `${number(amount)} ${kind}`);
  return counts.length ? `Tasks: ${counts.join(", ")}` : "Only times changed";
}
