import { join } from "node:path";
import { readSpotData } from "base-formats";
import { temporaryFolder, writeFiles } from "./site.js";

export const SAMPLES = process.env.MORTISE_SAMPLES;
export const sample = (name) => join(SAMPLES, "basefiles", name);

/** Reads the first of these files, with the notes that it gave. */
export async function read(files, options = {}) {
  const notes = [];
  const path = join(writeFiles(temporaryFolder(), files), Object.keys(files)[0]);
  return { ...(await readSpotData(path, { ...options, onNote: (note) => notes.push(note) })), notes };
}

export const numbersOf = ({ intensities }) => intensities.map((channels) => channels.map((column) => [...column]));

/** `assays` are each a column, or a list of them for several channels. */
export function spotData(assays, transform = "NONE") {
  const intensities = assays.map((own) =>
    (typeof own[0] === "number" ? [own] : own).map((column) => Float64Array.from(column)),
  );
  const positions = Array.from(intensities[0][0], (_, row) => row + 1);
  return {
    reporters: { positions, columns: new Map([["External ID", positions.map((position) => `r${position}`)]]) },
    assays: assays.map((_, index) => ({ id: index + 1, name: "ABCDEFGH"[index], annotations: new Map() })),
    intensities,
    transform,
    extraValues: [],
    extraFiles: [],
    newDataCube: true,
  };
}

/** Lines with `|` for a tab. */
export const tabbed = (...lines) => `${lines.join("\n").replaceAll("|", "\t")}\n`;
