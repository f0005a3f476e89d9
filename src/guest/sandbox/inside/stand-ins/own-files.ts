// For how the factories of mortise/web read a bundle's file.
import { ROOT_FOLDER } from "../../services.js";
import { ask } from "../natives.js";

export const readFileSync = (location: string): string => ask("readText", location.slice(ROOT_FOLDER.length + 1));
export const decodeStrictly = (text: string): string => text;
