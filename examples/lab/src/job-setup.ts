// Each job's process imports this.
import type { JobSetup } from "mortise/jobs";
import { openLab } from "./environment.js";
import * as forBundles from "./for-bundles.js";
import { runInLab } from "./jobs/around-job.js";

export default {
  shared: { lab: forBundles },
  aroundJob: (job, run) => runInLab(openLab(), job, run),
} satisfies JobSetup;
