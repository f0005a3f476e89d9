import type { Frame } from "./frame.js";

/** What a parsed value takes, and an array or object beside that. */
const VALUE_BYTES = 16;
const CONTAINER_BYTES = 96;

const [QUOTE, COMMA, BRACKET, BACKSLASH, BRACE] = Array.from('",[\\{', (character) => character.charCodeAt(0));

/** Text that is shorter is not worth looking through. */
const SHORT = 256;

/** About how many bytes the values in this JSON take once it is parsed, beside their text. `{},` takes forty times its own. */
export function weightOfValues(json: string): number {
  if (json.length < SHORT) return 0;
  let [weight, isText] = [0, false];
  for (let index = 0; index < json.length; index++) {
    const code = json.charCodeAt(index);
    if (code === QUOTE) isText = !isText;
    else if (code === BACKSLASH) index++;
    else if (isText) continue;
    else if (code === COMMA) weight += VALUE_BYTES;
    else if (code === BRACKET || code === BRACE) weight += CONTAINER_BYTES;
  }
  return weight;
}

/** About how many bytes it takes once it is decoded. */
export function weightOf(frame: Frame): number {
  let weight = weightOfValues(frame[0]);
  for (const part of frame) weight += part.length + CONTAINER_BYTES;
  return weight;
}
