import { checkArgument } from "../errors/check-arguments.js";
import { MortiseError, type Place, type Problem, problem, refuse } from "../errors/errors.js";
import { ID_RULE, isId } from "../registry/id.js";
import { decodeText } from "./decode-text.js";
import { RESERVED_ID } from "./identity.js";
import { declarationsOf, type Manifest } from "./manifest.js";
import { readDeclarations } from "./read-declarations.js";
import { badAddresses } from "./read-permissions.js";
import { isRange, parseVersion } from "./version.js";
import { parseXml, type XmlElement } from "./xml.js";
import { MOST_PROBLEMS, XmlSchema } from "./xml-schema.js";

export interface ManifestLimits {
  /** The size of a manifest. */
  readonly manifestBytes: number;
  /** How deep its elements nest. */
  readonly xmlDepth: number;
  /** How many parameters one factory has. */
  readonly parameters: number;
}

export const MANIFEST_LIMITS: ManifestLimits = { manifestBytes: 4 * 2 ** 20, xmlDepth: 32, parameters: 1000 };

/** Memory goes by nodes rather than bytes. A manifest of the shortest extensions has more bytes than this for each. */
const BYTES_FOR_A_NODE = 20;
/** A short `<ref>` costs as much as a whole `<extension>`, which has more bytes than this. */
const BYTES_FOR_A_TARGET = 80;

const MANIFEST_SCHEMA = new XmlSchema("extensions.schema.json");

/** Reads an extensions.xml. It throws the first thing that is wrong, with the others as `related`. */
export function parseManifest(source: Uint8Array | string, place: Place = {}, limits = MANIFEST_LIMITS): Manifest {
  checkArgument(
    typeof source === "string" || ArrayBuffer.isView(source),
    "parseManifest",
    "text or bytes as `source`",
    source,
  );
  checkArgument(place !== null, "parseManifest", "{ file, entry } as `place`", place);
  checkArgument(
    limits?.manifestBytes >= 0,
    "parseManifest",
    "{ manifestBytes, xmlDepth, parameters } as `limits`",
    limits,
  );
  const bytes = typeof source === "string" ? new TextEncoder().encode(source) : source;
  const { root, warning } = readDocument(bytes, "extensions", MANIFEST_SCHEMA, place, limits);
  const manifest = { ...readDeclarations(root), warnings: warning ? [warning] : [] };
  checkTargetCount(manifest, place, limits);
  checkInheritedText(manifest, place, limits);
  refuse(
    [...inconsistencies(manifest, root)]
      .slice(0, MOST_PROBLEMS)
      .map(([line, reason]) => problem("INVALID_MANIFEST", reason, { ...place, line })),
  );
  return manifest;
}

/** Decodes, parses and checks one of a bundle's XML files. */
export function readDocument(
  bytes: Uint8Array,
  rootName: string,
  schema: XmlSchema,
  place: Place,
  limits: ManifestLimits,
): { readonly root: XmlElement; readonly warning: Problem | undefined } {
  checkManifestSize(bytes.length, place, limits);
  const { text, warning } = decodeText(bytes, place);
  const nodes = Math.floor(roomOf(limits) / BYTES_FOR_A_NODE);
  const root = parseXml(text, { depth: limits.xmlDepth, parameters: limits.parameters, nodes }, place);
  if (root.name !== rootName) {
    const reason = `The root element is <${root.name}>. Put everything inside <${rootName}>, in lower case.`;
    throw new MortiseError("INVALID_MANIFEST", reason, { ...place, line: root.line });
  }
  refuse(schema.check(root, place));
  return { root, warning };
}

export function checkManifestSize(size: number, place: Place, { manifestBytes }: ManifestLimits): void {
  if (size <= manifestBytes) return;
  const reason = `The manifest has ${size} bytes, and the limit is ${manifestBytes} (limits.manifestBytes).`;
  throw new MortiseError("LIMIT_EXCEEDED", reason, place);
}

/** Lowering `manifestBytes` does not tighten the limits that follow from it. */
function roomOf({ manifestBytes }: ManifestLimits): number {
  return Math.max(manifestBytes, MANIFEST_LIMITS.manifestBytes);
}

function checkTargetCount({ extensions }: Manifest, place: Place, limits: ManifestLimits): void {
  const most = Math.floor(roomOf(limits) / BYTES_FOR_A_TARGET);
  if (extensions.reduce((count, { targets }) => count + targets.length, 0) <= most) return;
  const reason = `The manifest has more than ${most} extensions, counting one for each <ref>. Split it, or raise limits.manifestBytes.`;
  throw new MortiseError("LIMIT_EXCEEDED", reason, place);
}

/** Caches and reports repeat the `<about>` for each declaration, and for each point that it extends. */
function checkInheritedText({ points, extensions, plugins }: Manifest, place: Place, limits: ManifestLimits): void {
  const most = 4 * roomOf(limits);
  let total = 0;
  for (const declaration of [...points, ...extensions, ...plugins]) {
    const size = Object.values(declaration.about).reduce(
      (sum, value) => sum + String(value).length,
      declaration.id.length,
    );
    total += size * (("targets" in declaration && declaration.targets.length) || 1);
    if (total <= most) continue;
    const reason = `With the <about> that each inherits, the declarations have more than ${most} characters. Shorten it, or raise limits.manifestBytes.`;
    throw new MortiseError("LIMIT_EXCEEDED", reason, { ...place, line: declaration.line });
  }
}

/** What a schema cannot see. */
function* inconsistencies(manifest: Manifest, root: XmlElement): Generator<[line: number, reason: string]> {
  if (manifest.id?.toLowerCase() === RESERVED_ID)
    yield [root.line, `A bundle cannot be called "${RESERVED_ID}". Choose another id.`];
  yield* badVersions(root);
  yield* badAddresses(root);

  const seen = new Map<string, number>();
  for (const [kind, { id, line }] of declarationsOf(manifest)) {
    if (!isId(id)) yield [line, `With its id-base, the id is "${id}". ${ID_RULE}`];
    const first = seen.get(`${kind} ${id}`);
    if (first) yield [line, `The ${kind} "${id}" is already declared on line ${first}. Give each its own id.`];
    else seen.set(`${kind} ${id}`, line);
  }
  for (const { id, targets, line } of manifest.extensions) {
    if (targets.length === 0)
      yield [line, `"${id}" extends nothing. Add extends="the.point.id", or <extends> with <ref>s.`];
    if (new Set(targets.map(({ pointId }) => pointId)).size < targets.length)
      yield [line, `"${id}" extends one point twice. Keep one.`];
  }
  for (const { range, line } of [
    ...manifest.requirements,
    ...(manifest.hostRequirement ? [manifest.hostRequirement] : []),
  ]) {
    if (!isRange(range))
      yield [line, `"${range.slice(0, 80)}" is not a version range. Write one such as ^1.4, 2.x or >=1.2 &lt;3.`];
  }
}

function* badVersions(root: XmlElement): Generator<[line: number, reason: string]> {
  for (const owner of [root, ...root.children]) {
    for (const { name, text, line } of owner.children.find((child) => child.name === "about")?.children ?? []) {
      // Only the bundle's own version is ever compared. An extension's may be any text.
      const compared = name.endsWith("-base-version") || (name === "version" && owner === root);
      if (compared && text && !parseVersion(text))
        yield [line, `"${text.slice(0, 80)}" is not a version. Write one such as 1.2.0 or 1.1-beta2.`];
    }
  }
}
