// The build bundles this file, since the rest of parse5 would add 0.9 MB to each install.
export { type Token, Tokenizer, TokenizerMode } from "parse5";
