import { provideMortise } from "./manager/own-modules.js";
import * as mortise from "./public.js";

provideMortise(mortise);

export * from "./public.js";
