import type { ZodObject } from "zod";
import { MortiseError, messageOf, problem, refuse } from "../../errors/errors.js";
import { nearestName } from "../../errors/nearest-name.js";
import { MASK } from "../../errors/redact.js";
import type { Keyring } from "../../store/keyring.js";
import { type Form, formOf, type ListItems } from "./form.js";
import { isParameter, secretNamesOf } from "./parameter.js";
import {
  COMMAND_CONFIGURE_JOB,
  COMMAND_CONFIGURE_PLUGIN,
  type ConfigureResponse,
  EXECUTION_TIMES,
  type ExecutionTime,
  type GuiContext,
  type Values,
} from "./plugin.js";
import type { PluginClass } from "./plugin-class.js";
import { type AnswerError, type ResolveFile, readAnswers, unknownAnswers } from "./read-answers.js";
import { type StoredValues, ValueCodec } from "./stored-values.js";
import { type Visit, visit } from "./visit.js";
import { parametersOfSchema } from "./zod-parameters.js";

/** Give one or the other. */
export interface Answers {
  /** Every step takes from these what it asks for. */
  readonly parameters?: Values;
  /** The answers to each step so far. */
  readonly steps?: readonly Values[];
}

export interface DialogueOptions extends Answers {
  readonly purpose: "job" | "configuration";
  readonly owner: string;
  readonly context?: GuiContext;
  /** The job's configuration, or the one that is being edited. */
  readonly configuration: StoredValues;
  readonly resolveFile: ResolveFile;
  readonly listItems: ListItems;
  readonly timeout: number;
  readonly keyring: Keyring;
}

export interface DialogueState {
  /** Every step that was reached. Unless it is `done`, the last one has yet to be answered rightly. */
  readonly forms: readonly Form[];
  readonly errors: readonly AnswerError[];
  readonly done: boolean;
}

export interface Finished {
  readonly values: StoredValues;
  readonly estimatedTime: ExecutionTime;
}

export interface Conversation extends DialogueState {
  readonly finished?: Finished;
  /** It is unfinished, and the plug-in may have steps after those that were reached. */
  readonly mayContinue?: boolean;
}

type Verdict = { readonly next?: string; readonly estimatedTime?: ExecutionTime; readonly errors?: AnswerError[] };

const MOST_STEPS = 100;

/**
 * Plays a dialogue from its start, on one new instance, as far as the answers reach. Nothing is kept between calls,
 * so any replica of a host can take the next step.
 */
export async function converse(type: PluginClass, options: DialogueOptions): Promise<Conversation> {
  const codec = new ValueCodec(options.resolveFile, options.keyring);
  const { forms, errors, ...rest } = await codec.discreetly(() => play(type, options, codec));
  return { ...rest, ...codec.hidden.value({ forms: forms.map(withMaskedDefaults), errors }) };
}

function withMaskedDefaults(form: Form): Form {
  const isSet = (one: Form["parameters"][number]): boolean => isParameter(one) && Boolean(one.format && one.default);
  return { ...form, parameters: form.parameters.map((one) => (isSet(one) ? { ...one, default: MASK } : one)) };
}

/** An answer that is the mask stands for the value that the configuration has, or else for the default. */
function unmasked(answers: Values, names: readonly string[], kept: Values, codec: ValueCodec): Values {
  const all = { ...answers };
  for (const name of names) {
    if (all[name] === MASK) all[name] = kept[name];
    codec.noteSecret(name, all[name]);
  }
  return all;
}

/** A configuration whose key is lost can be edited, if its secrets are given again. */
function withoutLost({ configuration, steps, parameters = {}, keyring }: DialogueOptions): StoredValues {
  const { values, kinds, secrets = {} } = configuration;
  const isKept = (name: string): boolean => (steps ?? [parameters]).some((answers) => answers[name] === MASK);
  const lost = Object.entries(secrets).flatMap(([name, sealed]) =>
    keyring.lackFor(sealed) && !isKept(name) ? name : [],
  );
  const rest = <T>(all: Readonly<Record<string, T>>): Record<string, T> =>
    Object.fromEntries(Object.entries(all).filter(([name]) => !lost.includes(name)));
  return { values: rest(values), kinds: rest(kinds), secrets };
}

async function play(type: PluginClass, options: DialogueOptions, codec: ValueCodec): Promise<Conversation> {
  const { purpose, context, steps, parameters = {} } = options;
  if (purpose === "configuration" && !type.traits.supportsConfigurations)
    throw new MortiseError("INVALID_ARGUMENT", `"${type.id}" does not support configurations.`);
  const configuration = await codec.restore(purpose === "job" ? options.configuration : withoutLost(options));
  const kept = purpose === "configuration" ? { ...configuration } : {};
  const forms: Form[] = [];
  const asked: string[] = [];

  return visit(type, { ...options, configuration }, async (visiting) => {
    const mayContinue = visiting.plugin.getRequestInformation !== undefined;
    const unfinished = (errors: readonly AnswerError[]): Conversation => ({ forms, errors, done: false, mayContinue });
    const stored = purpose === "job" ? visiting.job : configuration;
    let verdict: Verdict = { next: purpose === "job" ? COMMAND_CONFIGURE_JOB : COMMAND_CONFIGURE_PLUGIN };
    while (verdict.next !== undefined) {
      const { form, schema } = await ask(verdict.next, forms.length, type, visiting, options);
      const given = steps ? steps[forms.length] : parameters;
      forms.push(form);
      if (!given) return unfinished([]);
      const answers = unmasked(given, secretNamesOf(form.parameters), kept, codec);
      const declared = form.parameters.filter(isParameter);
      const names = declared.map(({ name }) => name);
      asked.push(...names);
      const { values, errors } = await readAnswers(declared, answers, codec.resolveFile);
      if (steps || errors.length > 0) errors.push(...strays(answers, steps ? names : asked, steps !== undefined));
      const parsed = errors.length === 0 && schema ? await parse(schema, values, errors, visiting) : values;
      if (errors.length > 0) return unfinished(errors);

      verdict = await configure(visiting, context, form.command, parsed, type);
      if (verdict.errors) return unfinished(verdict.errors);
      if (schema || !visiting.plugin.configure) {
        // What a schema transforms is stored as it was given, and is transformed again in the job.
        for (const name of names) delete stored[name];
        Object.assign(stored, values);
      }
    }
    const errors = steps ? [] : unknownAnswers(parameters, asked);
    if (steps && steps.length > forms.length)
      errors.push({ message: `There are answers to ${steps.length} steps, but the dialogue has ${forms.length}.` });
    if (errors.length > 0) return unfinished(errors);
    const finished = { values: codec.store(stored), estimatedTime: verdict.estimatedTime ?? type.traits.estimatedTime };
    return { forms, errors: [], done: true, finished };
  });
}

/** Throws what is wrong with a dialogue that has not finished. */
export function demandFinished({ finished, errors, forms }: Conversation): Finished {
  const named = errors.map(({ parameter, message }) => (parameter ? `Parameter "${parameter}": ${message}` : message));
  const reasons = named.length > 0 ? named : [`Step ${forms.length} of the dialogue has not been answered.`];
  if (!finished) refuse(reasons.map((reason) => problem("INVALID_PARAMETER", reason)));
  return finished as Finished;
}

/** With one set of answers for all steps, a name may be for a later step, so only a likely slip is pointed out. */
function strays(answers: Values, names: readonly string[], certain: boolean): AnswerError[] {
  const suspects = Object.entries(answers).filter(([name]) => certain || nearestName(name, names) !== undefined);
  return unknownAnswers(Object.fromEntries(suspects), names);
}

async function ask(
  command: string,
  step: number,
  type: PluginClass,
  { plugin, call }: Visit,
  { purpose, context, listItems }: DialogueOptions,
): Promise<{ form: Form; schema: ZodObject | undefined }> {
  const own = await call("getRequestInformation", () => plugin.getRequestInformation?.(context, command));
  if (step >= MOST_STEPS)
    throw new MortiseError("INVALID_PLUGIN", `The dialogue of "${type.id}" has not ended after ${MOST_STEPS} steps.`);
  if (!own && step > 0) {
    throw new MortiseError(
      "INVALID_PLUGIN",
      `"${type.id}" continued with "${command}", but getRequestInformation() gives nothing for that command.`,
    );
  }
  const schema = own ? undefined : purpose === "job" ? type.parameters : type.configurationParameters;
  const information = own ?? { description: schema?.description, parameters: schema ? parametersOfSchema(schema) : [] };
  return { form: await formOf(information, command, type, context, listItems), schema };
}

async function parse(schema: ZodObject, values: Values, errors: AnswerError[], { call }: Visit): Promise<Values> {
  const { data = {}, error } = await call("parameters.parse", () => schema.safeParseAsync(values));
  for (const { path, message } of error?.issues ?? []) errors.push({ parameter: path[0]?.toString(), message });
  return data;
}

async function configure(
  { plugin, call }: Visit,
  context: GuiContext | undefined,
  command: string,
  parameters: Values,
  { id }: PluginClass,
): Promise<Verdict> {
  if (!plugin.configure) return {};
  let verdict: Verdict | undefined;
  const response: ConfigureResponse = {
    setDone(_message, estimatedTime): void {
      if (estimatedTime !== undefined && !EXECUTION_TIMES.includes(estimatedTime))
        throw new TypeError(`The estimated time is one of ${EXECUTION_TIMES.join(", ")}.`);
      verdict = { estimatedTime };
    },
    setContinue(next): void {
      verdict = { next: String(next) };
    },
    setError(message, errors = []): void {
      verdict = { errors: [message, ...errors].map(asAnswerError) };
    },
  };
  await call("configure", () => plugin.configure?.(context, { command, parameters }, response));
  if (verdict) return verdict;
  throw new MortiseError(
    "INVALID_PLUGIN",
    `configure() of "${id}" gave no response. Call response.setDone(), setContinue() or setError().`,
  );
}

function asAnswerError(error: unknown): AnswerError {
  const { parameter, message } = Object(error) as Partial<AnswerError>;
  return { parameter: parameter?.toString(), message: messageOf(message ?? error) };
}
