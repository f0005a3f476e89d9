import type { DetectedFile } from "mortise/jobs";
import { detectFormat } from "./files.js";
import { SpotDataPlugin } from "./spot-data-plugin.js";
import { isNumeric } from "./table/numbers.js";
import { findTable } from "./table/read-table.js";
import { fileSource } from "./text/source.js";

export default class ConvertSpotData extends SpotDataPlugin {
  static readonly mainType = "IMPORT";

  /** A table counts if a good part of its rows have a number. What else is wrong with it is for the job to say. */
  async isImportable({ path }: DetectedFile): Promise<boolean> {
    try {
      const source = await fileSource(path);
      if ((await detectFormat(source)) !== "table") return true;
      const { sample } = await findTable(source, {});
      return (
        sample.filter(({ cells }) => cells.slice(1).some((cell) => /\d/.test(cell) && isNumeric(cell))).length >=
        sample.length / 4
      );
    } catch {
      return false;
    }
  }

  protected process(): void {}
}
