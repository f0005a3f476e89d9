import { quote } from "../format-error.js";
import { EXTERNAL_ID, firstRepeat, INTERNAL_ID, TRANSFORMS, type Transform } from "../spot-data.js";
import type { BaseFileParser, Section } from "./base-file-parser.js";

export const LOG_RATIO = "l2ratio1_2";
export const LOG_MEAN = "l10intgmean1_2";
export const POSITION = "position";

/** BASEfile's names for the columns that BFS also has. */
export const REPORTER_COLUMNS: ReadonlyMap<string, string> = new Map([
  ["reporterId", EXTERNAL_ID],
  ["reporter", INTERNAL_ID],
]);

export interface Field {
  readonly name: string;
  /** A channel, or one of the two logarithms that stand for two channels; else an extra value. */
  readonly role: "intensity" | "float" | "text";
}

/** What the headers of a `section spots` say of its rows. */
export interface SpotLayout {
  readonly assayIds: readonly number[];
  /** Before and after `assayData`. */
  readonly leading: readonly string[];
  readonly trailing: readonly string[];
  readonly fields: readonly Field[];
  readonly transform: Transform;
}

export function layoutOf(section: Section, parser: BaseFileParser): SpotLayout {
  const named = (name: string): string => parser.getRedefinedColumnName("spots", name);
  const standardOf = (given: string, known: readonly string[]): string =>
    known.find((name) => named(name).toLowerCase() === given.toLowerCase()) ?? given;
  const unique = (header: string, names: string[]): string[] => {
    const repeat = firstRepeat(names);
    if (repeat !== undefined) throw section.error(`${quote(repeat)} is there twice.`, header);
    return names;
  };

  const columns = section.getRequiredList("columns").map((given) => {
    const name = standardOf(given, [POSITION, ...REPORTER_COLUMNS.keys()]);
    return REPORTER_COLUMNS.get(name) ?? name;
  });
  unique("columns", columns);
  const dataAt = section.getRequiredIndex("columns", named("assayData"));
  const listed = section.getRequiredList("assayFields");
  const channels = listed.map((_, index) => `intensity${index + 1}`);
  const names = unique(
    "assayFields",
    listed.map((given) => standardOf(given, [...channels, LOG_RATIO, LOG_MEAN])),
  );
  const intensities = intensityFields(section, names);
  const floats = section.getList("setExtraFloats").map((name) => listed[section.getRequiredIndex("assayFields", name)]);
  const transform = TRANSFORMS.find((one) => one === (section.getHeader("transform")?.trim().toUpperCase() ?? "NONE"));
  if (!transform) throw section.error(`The transform is one of ${TRANSFORMS.join(", ")}.`, "transform");
  return {
    assayIds: unique("assays", section.getRequiredList("assays")).map((id) => {
      if (/^\d{1,15}$/.test(id)) return Number(id);
      throw section.error(`${quote(id)} is not an assay's id.`, "assays");
    }),
    leading: columns.slice(0, dataAt),
    trailing: columns.slice(dataAt + 1),
    fields: names.map((name) => ({
      name,
      role: intensities.includes(name) ? "intensity" : floats.includes(name) ? "float" : "text",
    })),
    transform,
  };
}

function intensityFields(section: Section, names: readonly string[]): string[] {
  const numbered = names.filter((name) => /^intensity[1-9]\d*$/i.test(name));
  const declared = section.getHeader("channels")?.trim();
  if (numbered.length < 2 && names.includes(LOG_RATIO) && Number(declared ?? 2) === 2)
    return names.filter((name) => name === LOG_RATIO || name === LOG_MEAN);
  for (let channel = 1; channel <= Math.max(1, numbered.length); channel++) {
    if (!numbered.includes(`intensity${channel}`))
      throw section.error(`Channel ${channel} is missing: there is no "intensity${channel}".`, "assayFields");
  }
  if (declared && Number(declared) !== numbered.length)
    throw section.error(`"channels" says ${declared}, but "assayFields" has ${numbered.join(" and ")}.`, "channels");
  return numbered;
}
