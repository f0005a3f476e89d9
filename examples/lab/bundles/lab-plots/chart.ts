import { type Html, html } from "mortise/web";

export const SIZE = { width: 440, height: 300 };

const [LEFT, RIGHT, TOP, BOTTOM] = [54, SIZE.width - 14, 34, SIZE.height - 44];
const COLOURS = ["#0d7568", "#c2571a", "#4659b8", "#a3357f", "#6b7a16", "#7a5230"];

export interface Labels {
  readonly title: string;
  readonly x: string;
  readonly y: string;
}

export interface Series {
  readonly name: string;
  readonly values: Float64Array;
}

interface Scale {
  readonly low: number;
  readonly high: number;
  at(value: number): number;
}

/** Spots that share a pixel are drawn once, so the picture's size does not grow with the data. */
export function scatter(labels: Labels, xs: Float64Array, ys: Float64Array): string {
  const [x, y] = [scaleOf([xs], LEFT, RIGHT), scaleOf([ys, Float64Array.of(0)], BOTTOM, TOP)];
  const dots = new Set<string>();
  for (const [row, value] of xs.entries()) {
    if (Number.isFinite(value + (ys[row] as number)))
      dots.add(`M${Math.round(x.at(value))} ${Math.round(y.at(ys[row] as number))}h0`);
  }
  return frame(
    labels,
    x,
    y,
    html`<path d="${[...dots].join("")}" stroke="${COLOURS[0]}" stroke-width="2.5" stroke-linecap="round" opacity=".7"/>
<path d="M${LEFT} ${y.at(0)}H${RIGHT}" stroke="${COLOURS[1]}"/>`,
  );
}

/** A histogram's outline for each series, over all but the most extreme values. */
export function distributions(labels: Labels, all: readonly Series[]): string {
  const bins = 50;
  const x = scaleOf(
    all.map(({ values }) => central(values)),
    LEFT,
    RIGHT,
  );
  const shares = all.map(({ values }) => {
    const counts = new Float64Array(bins);
    for (const value of values) {
      const bin = Math.floor((bins * (value - x.low)) / (x.high - x.low));
      if (bin >= 0 && bin < bins) (counts[bin] as number) += 100 / values.length;
    }
    return counts;
  });
  const y = scaleOf(shares, BOTTOM, TOP);
  const lines = shares.map((counts, index) => {
    const points = Array.from(
      counts,
      (share, bin) => `${(LEFT + ((bin + 0.5) * (RIGHT - LEFT)) / bins).toFixed(1)},${y.at(share).toFixed(1)}`,
    );
    const colour = COLOURS[index % COLOURS.length];
    const legend =
      all.length <= COLOURS.length &&
      html`<text x="${RIGHT - 6}" y="${TOP + 15 + 14 * index}" text-anchor="end" fill="${colour}">${clip(all[index]?.name, 22)}</text>`;
    return html`<polyline points="${points.join(" ")}" fill="none" stroke="${colour}" stroke-width="1.5"/>${legend}`;
  });
  return frame(labels, x, y, html`${lines}`);
}

function central(values: Float64Array): Float64Array {
  const sorted = values.filter(Number.isFinite).sort();
  const cut = Math.floor(sorted.length / 500);
  return sorted.subarray(cut, sorted.length - cut);
}

function scaleOf(columns: readonly Float64Array[], from: number, to: number): Scale {
  let [low, high] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const column of columns) {
    for (const value of column) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  if (low > high) [low, high] = [0, 0];
  const margin = high - low > 1e-9 ? (high - low) / 25 : 0.5;
  [low, high] = [low - margin, high + margin];
  return { low, high, at: (value) => from + ((value - low) / (high - low)) * (to - from) };
}

function ticks({ low, high }: Scale): number[] {
  const power = 10 ** Math.floor(Math.log10((high - low) / 6));
  const step = power * ([1, 2, 5, 10].find((times) => (high - low) / (power * times) <= 7) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) =>
    Number(((first + index) * step).toPrecision(6)),
  );
}

/** XML has no place for control characters. */
function clip(text = "", most: number): string {
  const letters = [...text.replace(/\p{C}/gu, " ")];
  return letters.length > most ? `${letters.slice(0, most - 1).join("")}…` : letters.join("");
}

function frame(labels: Labels, x: Scale, y: Scale, marks: Html): string {
  const grid = [
    ticks(x).map(
      (tick) =>
        html`<path d="M${x.at(tick)} ${TOP}V${BOTTOM}" stroke="#e8ecef"/><text x="${x.at(tick)}" y="${BOTTOM + 15}">${tick}</text>`,
    ),
    ticks(y).map(
      (tick) =>
        html`<path d="M${LEFT} ${y.at(tick)}H${RIGHT}" stroke="#e8ecef"/><text x="${LEFT - 6}" y="${y.at(tick) + 4}" text-anchor="end">${tick}</text>`,
    ),
  ];
  const middle = (LEFT + RIGHT) / 2;
  return String(html`<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${SIZE.width} ${SIZE.height}" font-family="system-ui, sans-serif" font-size="11" fill="#46505b" text-anchor="middle">
<rect width="100%" height="100%" fill="#fff"/>${grid}${marks}<path d="M${LEFT} ${TOP}V${BOTTOM}H${RIGHT}" fill="none" stroke="#8a95a1"/>
<text x="${middle}" y="21" font-size="13" font-weight="600" fill="#1c232b">${clip(labels.title, 44)}</text>
<text x="${middle}" y="${SIZE.height - 10}">${labels.x}</text><text transform="translate(14 ${(TOP + BOTTOM) / 2}) rotate(-90)">${labels.y}</text></svg>`);
}
