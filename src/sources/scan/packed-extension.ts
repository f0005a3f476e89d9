// Extensions are nearly all of the cache. As lists with no keys, they are read twice as fast.
import type { ExtensionDeclaration, FactoryDeclaration } from "../../manifest/manifest.js";
import type { About } from "../../registry/about.js";

type Parameter = FactoryDeclaration["parameters"][number];

export type PackedExtension = [
  id: string,
  line: number,
  pointId: string,
  index: number | null,
  factoryClass: string,
  classLine: number,
  parameters: Parameter[keyof Parameter][],
  /** Whatever differs from the usual. */
  rest?: Partial<ExtensionDeclaration>,
];

const NONE: readonly string[] = Object.freeze([]);

/** `inherited` is the bundle's own. */
export function packExtension(extension: ExtensionDeclaration, inherited: About): PackedExtension {
  const { id, line, about, targets, before, after, actionFactory, rendererFactory } = extension;
  const { pointId, index = null } = targets[0] as ExtensionDeclaration["targets"][number];
  const { factoryClass } = actionFactory;
  const parameters = actionFactory.parameters.flatMap((one) => [one.name, one.value, one.line]);
  const packed: PackedExtension = [id, line, pointId, index, factoryClass.name, factoryClass.line, parameters];
  const usual = about === inherited && targets.length === 1 && before.length + after.length === 0 && !rendererFactory;
  if (actionFactory.isAction) packed.push({ about, targets, before, after, rendererFactory, actionFactory });
  else if (!usual) packed.push({ about, targets, before, after, rendererFactory });
  return packed;
}

export function unpackExtension(packed: PackedExtension, about: About): ExtensionDeclaration {
  // By index, because destructuring an array is slow in code that runs once.
  const { 0: id, 1: line, 2: pointId, 3: index, 4: name, 5: classLine, 6: flat, 7: rest } = packed;
  const parameters: Parameter[] = new Array(flat.length / 3);
  for (let at = 0; at < flat.length; at += 3)
    parameters[at / 3] = { name: flat[at], value: flat[at + 1], line: flat[at + 2] } as Parameter;
  const extension = {
    id,
    about,
    line,
    targets: [{ id, pointId, index: index ?? undefined }],
    before: NONE,
    after: NONE,
    actionFactory: { factoryClass: { name, line: classLine }, parameters },
    rendererFactory: undefined,
  };
  return rest ? Object.assign(extension, rest) : extension;
}
