import type { ZodObject } from "zod";
import { MortiseError, messageOf } from "../../errors/errors.js";
import type { JobOutcome } from "../job.js";
import type { JobRequest, JobResponse, ProgressReporter, Values } from "../plugin/plugin.js";
import type { PluginClass } from "../plugin/plugin-class.js";
import { shapeOf } from "../plugin/zod-parameters.js";

/** `init`, `run` and `done`. It rejects unless the plug-in said `setDone`. `crash` rejects on an uncaught error. */
export async function runPlugin(
  type: PluginClass,
  given: JobRequest,
  progress: ProgressReporter,
  crash: Promise<never>,
): Promise<JobOutcome> {
  const request = {
    ...given,
    parameters: await withSchema(type.parameters, given.parameters),
    // With no configuration, it gets the schema's defaults if those are enough.
    configuration: await withSchema(type.configurationParameters, given.configuration).catch((error: unknown) =>
      Object.keys(given.configuration).length === 0 ? {} : Promise.reject(error),
    ),
  };
  let answer: JobOutcome | Error = new MortiseError(
    "JOB_FAILED",
    "The plug-in ended with no response. Call response.setDone(), and await any work that leads to it.",
  );
  const response: JobResponse = {
    setDone(message, result): void {
      answer = { message: message === undefined ? undefined : String(message), result };
    },
    setError(message, errors = []): void {
      for (const error of errors) console.error(error);
      answer = new MortiseError("JOB_FAILED", messageOf(message));
    },
  };
  const plugin = type.create();
  const work = async (): Promise<void> => {
    await plugin.init?.(request.session, request.configuration, request.parameters);
    request.signal.throwIfAborted();
    await plugin.run(request, response, progress);
  };
  try {
    await Promise.race([work(), crash]);
  } finally {
    try {
      await plugin.done?.();
    } catch (error) {
      console.error("done() threw:", error);
    }
  }
  if (answer instanceof Error) throw answer;
  return answer;
}

/** What the plug-in stored beside the schema's own fields is kept. */
async function withSchema(schema: ZodObject | undefined, values: Values): Promise<Values> {
  if (!schema) return values;
  const own = Object.entries(values).filter(([name]) => Object.hasOwn(shapeOf(schema) ?? {}, name));
  return { ...values, ...(await schema.parseAsync(Object.fromEntries(own))) };
}
