import * as mortise from "./public.js";
import { provideMortise } from "./runtime/own-modules.js";

provideMortise(mortise);

export * from "./public.js";
