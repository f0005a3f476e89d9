// Gives the example host something to show on its first start.
import { cpSync, existsSync } from "node:fs";

if (!existsSync("plugins")) cpSync("extensions/hello-world", "plugins/hello-world", { recursive: true });
