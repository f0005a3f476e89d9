import { checkArgument, checkHost, isIterable } from "../errors/check-arguments.js";
import type { ExtensionPoint } from "../registry/point.js";
import { Refusal } from "../registry/refusal.js";
import { type AppHost, type Participant, withMethods, withParticipants } from "./participants.js";

export interface FileSetMember {
  /** Its role in the set. */
  readonly fileType: string;
  readonly name: string;
  read(): Promise<Uint8Array>;
}

/** The point's client. */
export interface FileSetOwner<Item = unknown> {
  readonly item: Item;
  /** Undefined removes the value. */
  setMetadata(name: string, value: string | number | undefined): void;
}

export interface ValidationAction {
  /** "now" has the file validated by itself, and "later" with all the others that were accepted so. */
  acceptFile(member: FileSetMember): "now" | "later" | false;
  /** Throwing a `Refusal` marks these files as invalid. */
  validateAndExtractMetadata(members: readonly FileSetMember[]): unknown;
  /** Takes back what it extracted, for files that are being removed or replaced. */
  resetMetadata?(members: readonly FileSetMember[]): unknown;
}

export const fileSetValidatorPoint: ExtensionPoint<ValidationAction, FileSetOwner> = {
  id: "net.sf.basedb.core.filehandler.validator",
  name: "File set validators",
  action: withMethods<ValidationAction>(["acceptFile", "validateAndExtractMetadata"], ["resetMetadata"]),
};

/** Gives, for each member that a validator accepted, what is wrong with it; undefined if nothing is. */
export async function validateFileSet<M extends FileSetMember>(
  host: AppHost,
  owner: FileSetOwner,
  members: readonly M[],
): Promise<Map<M, string | undefined>> {
  checkFileSet("validateFileSet", host, members, "members");
  const verdicts = new Map<M, string | undefined>();
  await forEachGroup(host, owner, members, async ({ call, report, extension }, group) => {
    const message = await call((one) => one.validateAndExtractMetadata(group)).then(
      () => undefined,
      (error: unknown) => {
        if (!(error instanceof Refusal)) report(error);
        return error instanceof Refusal ? error.message : `The validator "${extension.id}" failed.`;
      },
    );
    for (const member of group) verdicts.set(member, verdicts.get(member) ?? message);
  });
  return verdicts;
}

export async function resetFileSet(
  host: AppHost,
  owner: FileSetOwner,
  leaving: readonly FileSetMember[],
): Promise<void> {
  checkFileSet("resetFileSet", host, leaving, "leaving");
  return forEachGroup(host, owner, leaving, ({ contain }, group) => contain((one) => one.resetMetadata?.(group)));
}

function checkFileSet(callee: string, host: AppHost, members: unknown, name: string): void {
  checkHost(host, callee);
  checkArgument(isIterable(members), callee, `a list of files as \`${name}\``, members);
}

function forEachGroup<M extends FileSetMember>(
  host: AppHost,
  owner: FileSetOwner,
  members: readonly M[],
  visit: (validator: Participant<ValidationAction>, group: readonly M[]) => Promise<unknown>,
): Promise<void> {
  return withParticipants(host, fileSetValidatorPoint, owner, async (validators) => {
    for (const validator of validators) {
      const later: M[] = [];
      for (const member of members) {
        const when = await validator.contain((one) => one.acceptFile(member));
        if (when === "now") await visit(validator, [member]);
        if (when === "later") later.push(member);
      }
      if (later.length > 0) await visit(validator, later);
    }
  });
}
