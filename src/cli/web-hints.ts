import { placeIn } from "../bundle/release.js";
import { type Problem, warning } from "../errors/errors.js";
import { didYouMean } from "../errors/nearest-name.js";
import type { ManifestLimits } from "../manifest/parse-manifest.js";
import type { BundleInstance } from "../runtime/bundle-instance.js";
import { standardPoint } from "../web/points.js";
import { loadServlet, SERVLET_METHODS, SERVLETS_PATH, servletsOf } from "../web/servlets.js";

const RESOURCE_PARAMETERS = ["script", "stylesheet", "icon", "favicon"];

/** Slips that a host would not refuse, but that leave a page or a servlet doing nothing. */
export function webHints(instance: BundleInstance, limits: ManifestLimits): Problem[] {
  const { release, files } = instance;
  const resources = files.paths.flatMap((path) => /^resources\/(.+)/i.exec(path)?.[1] ?? []).map((path) => `~/${path}`);
  const { extensions } = release.manifest;
  const missing = extensions
    .flatMap(({ actionFactory }) => actionFactory.parameters)
    .flatMap(({ name, value, line }) => {
      const path = RESOURCE_PARAMETERS.includes(name) && /^(?:~|\$HOME\$)\/([^?#$%]+)(?:[?#]|$)/.exec(value)?.[1];
      if (!path || path.endsWith(".servlet") || files.find(`resources/${path}`)) return [];
      const fix = didYouMean(value, resources) || " ~ already stands for the resources folder.";
      return warning("INVALID_PARAMETER", `The bundle has no resources/${path}.${fix}`, placeIn(release, line));
    });
  const inline = extensions
    .filter(({ targets }) => targets.some(({ pointId }) => standardPoint(pointId)))
    .flatMap(({ actionFactory }) => actionFactory.parameters)
    .filter(({ name }) => /^on(click|change)$/i.test(name))
    .map(({ name, line }) => {
      const reason = `<${name}> is inline script, which is not rendered. Put the code in a <script> resource, and pass it values as <data-*>.`;
      return warning("UNUSED_PARAMETER", reason, placeIn(release, line));
    });
  const misnamed = files.find(SERVLETS_PATH) ? undefined : files.find("META-INF/servlet.xml", "servlets.xml");
  const unread = `This file is not read. Name it ${SERVLETS_PATH}.`;
  return [
    ...missing,
    ...inline,
    ...(misnamed ? [warning("INVALID_SERVLET", unread, { file: release.file, entry: misnamed })] : []),
    ...silentServlets(instance, limits),
  ];
}

function silentServlets({ bundle, release }: BundleInstance, limits: ManifestLimits): Problem[] {
  try {
    return servletsOf(bundle, limits).flatMap((declaration) => {
      const servlet = new (loadServlet(bundle, declaration))();
      if (Object.values(SERVLET_METHODS).some((method) => method in servlet)) return [];
      const place = { file: release.file, entry: SERVLETS_PATH, line: declaration.servletClass.line };
      return warning("INVALID_SERVLET", `"${declaration.name}" answers nothing. Give it doGet(request).`, place);
    });
  } catch {
    // One that does not load has been reported as an error.
    return [];
  }
}
