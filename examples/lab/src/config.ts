// For the command: `mortise validate`, or `mortise agent`, with --config examples/lab/dist/config.js.
import { openLab } from "./environment.js";
import { hostOptions } from "./host-options.js";

export default hostOptions(openLab());
