import type { Source } from "./text/source.js";

export const TRANSFORMS = ["NONE", "LOG2", "LOG10"] as const;
export const EXTERNAL_ID = "External ID";
export const INTERNAL_ID = "Internal ID";

export type Transform = (typeof TRANSFORMS)[number];

/** One row of the data each. A reporter may be at several positions. */
export interface Reporters {
  /** Unique and positive. */
  readonly positions: readonly number[];
  /** `External ID`, `Internal ID` and any others, by name. */
  readonly columns: ReadonlyMap<string, readonly string[]>;
}

export interface Assay {
  /** Unique and positive. */
  readonly id: number;
  readonly name: string;
  /** The ids of the assays that it was made from, where a file says so. */
  readonly parents?: readonly number[];
  readonly annotations: ReadonlyMap<string, string>;
}

/** A value for each row. A missing number is NaN. */
export type Column = Float64Array | readonly string[];

/** A value of each spot besides its intensities. */
export interface ExtraValue {
  readonly name: string;
  readonly type: "float" | "int" | "text";
  /** One for each assay. */
  readonly columns: readonly Column[];
}

/** A file of a BFS that is not spot data. Its key starts with `x-`. */
export interface ExtraFile {
  readonly key: string;
  readonly source: Source;
}

export interface SpotData {
  readonly reporters: Reporters;
  readonly assays: readonly Assay[];
  /** By assay, then by channel. */
  readonly intensities: readonly (readonly Float64Array[])[];
  readonly transform: Transform;
  readonly extraValues: readonly ExtraValue[];
  readonly extraFiles: readonly ExtraFile[];
  /** False if its positions and assays are those of the set that it was made from. */
  readonly newDataCube: boolean;
}

export function channelsOf({ intensities }: SpotData): number {
  return intensities[0]?.length ?? 0;
}

/** The best name that the data has for each row. */
export function reporterIds({ positions, columns }: Reporters): readonly string[] {
  return columns.get(EXTERNAL_ID) ?? columns.get(INTERNAL_ID) ?? positions.map(String);
}

/** The names of all the assays' annotations. */
export function annotationNames(assays: readonly Assay[]): string[] {
  return [...new Set(assays.flatMap(({ annotations }) => [...annotations.keys()]))];
}

export function firstRepeat<T>(items: Iterable<T>): T | undefined {
  const seen = new Set<T>();
  for (const item of items) if (seen.size === seen.add(item).size) return item;
  return undefined;
}
