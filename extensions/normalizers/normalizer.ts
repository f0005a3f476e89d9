import {
  type Control,
  channelsOf,
  type FileParameters,
  FormatError,
  type SpotData,
  SpotDataPlugin,
} from "base-formats";
import type { GuiContext } from "mortise/jobs";
import { z } from "zod";

export const averageParameter = z.enum(["geometric", "arithmetic"]).default("geometric").meta({ title: "Average" });
export const targetParameter = z
  .array(z.string())
  .optional()
  .meta({ title: "Target", description: "The names of the assays whose median is the target. Default: all" });

export abstract class Normalizer<P extends FileParameters> extends SpotDataPlugin<P> {
  static readonly mainType = "ANALYZE";
  static readonly guiContexts = [{ item: "bioassayset", type: "ITEM" }];
  static readonly permissions = [
    { item: "bioassayset", permission: "use" },
    { item: "bioassayset", permission: "create" },
  ];

  protected abstract readonly mostChannels: number;
  protected abstract readonly normalize: (data: SpotData, parameters: P, control: Control) => void;

  isInContext(_context: GuiContext, { channels }: { readonly channels: number }): string | undefined {
    return this.#refusal(channels);
  }

  protected process(data: SpotData, parameters: P, control: Control): void {
    const refusal = this.#refusal(channelsOf(data));
    if (refusal) throw new FormatError(refusal);
    this.normalize(data, parameters, control);
  }

  #refusal(channels: number): string | undefined {
    if (channels <= this.mostChannels) return undefined;
    return `This normalizer takes ${this.mostChannels === 1 ? "one channel" : "one or two channels"}, and the data has ${channels}.`;
  }
}
